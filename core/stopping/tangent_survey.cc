#include "core/stopping/tangent_survey.h"

#include <algorithm>
#include <utility>

#include "core/linalg/spectral.h"
#include "core/runtime/random.h"
#include "core/sets/active_set_projection.h"
#include "core/stopping/margins.h"
#include "core/stopping/survey.h"

namespace thalweg::core {

namespace {

// A noisy value is within this many standard deviations of the truth.
constexpr double kDeviations = 4;

// A violation costs in proportion, where an error along the plane costs its square. So it must be
// far below the tolerance: as a share of what the constraint varies by, and as it is.
Vector Allowances(const Vector& variations, const Vector& noise, double precision,
                  double tolerance) {
  const Vector floor = kDeviations * (noise + Noise::kRoundings * precision * variations);
  return (tolerance * (kSlight * variations).cwiseMin(1 / kMargin)).cwiseMax(floor);
}

Vector Allowances(const Response& constraints, const Vector& sizes, const Noise& noise,
                  double tolerance) {
  const Vector variations = constraints.slopes.cwiseAbs() * sizes + constraints.values.cwiseAbs();
  return Allowances(variations, constraints.noise, noise.precision(), tolerance);
}

}  // namespace

double Infeasibility(const Sample& point, const Vector& sizes, const Noise& noise,
                     double tolerance) {
  const Response& constraints = point.responses->constraints;
  const Vector violations = point.responses->Violations(constraints.values);
  const Vector allowed = Allowances(constraints, sizes, noise, tolerance);
  return (violations.array() > 0).select(violations.cwiseQuotient(allowed), 0).maxCoeff();
}

TangentSurvey::TangentSurvey(const Problem& problem, const Sample& point, Vector sizes,
                             const Noise& noise, double tolerance)
    : point_(point), sizes_(std::move(sizes)), tolerance_(tolerance) {
  const auto& [residuals, constraints, lower, upper] = *point.responses;
  const Index n = sizes_.size();
  const Index m = constraints.size();
  const Vector allowed = Allowances(constraints, sizes_, noise, tolerance);

  // The cone of moves that stay feasible. A row that is not at its limit is left out as 0.
  const Inequalities faces = Inequalities::Of(problem.set.get(), n);
  const Vector room = faces.offsets - faces.normals.transpose() * point.x;
  const Vector reach = faces.normals.cwiseAbs().transpose() * sizes_;
  const auto touching = [](const Vector& gaps, const Vector& allowances) -> Vector {
    return (gaps.array() <= kMargin * allowances.array()).cast<double>();
  };
  const Vector at_lower = touching(constraints.values - lower, allowed);
  const Vector at_upper = touching(upper - constraints.values, allowed);
  const Vector at_face = touching(room, Allowances(reach, 0 * reach, kEpsilon, tolerance));
  Inequalities cone{Matrix(n, 2 * m + room.size()), Vector::Zero(2 * m + room.size())};
  cone.normals.leftCols(m) = constraints.slopes.transpose() * at_upper.asDiagonal();
  cone.normals.middleCols(m, m) = -constraints.slopes.transpose() * at_lower.asDiagonal();
  cone.normals.rightCols(room.size()) = faces.normals * at_face.asDiagonal();
  cone = cone.Rescaled(sizes_);
  const Vector lengths = cone.normals.colwise().stableNorm();
  cone.Normalize();

  const Vector downhill = -point.gradient.cwiseProduct(sizes_);
  const Faces walls(cone);
  ActiveSetProjection projection(walls, downhill);
  const bool found = projection.Run();
  Vector forces = (lengths.array() > 0).select(projection.Multipliers().cwiseQuotient(lengths), 0);
  if (!found) forces.setZero();
  multipliers_ = forces.segment(m, m) - forces.head(m);
  residual_ = found ? Vector(-projection.x().cwiseQuotient(sizes_)) : point.gradient;

  // Two opposite rows hold x even where neither has to push.
  Vector holds = (forces.array() > 0).cast<double>();
  holds.head(m) += at_lower.cwiseProduct(at_upper);
  held_ = cone.normals * holds.asDiagonal();
}

Index TangentSurvey::Begin(const Noise& noise) {
  Eigenpairs freedoms = Diagonalize(-held_ * held_.transpose());
  freedoms.KeepAbove(-kLongRounding);
  plane_ = std::move(freedoms.vectors);
  const Vector slopes = point_.gradient.cwiseProduct(sizes_);
  const Vector doubts =
      noise.InGradient(point_) + point_.responses->constraints.Doubts(multipliers_);
  const double excused =
      std::min(tolerance_, kCancellation) * Norm(slopes - residual_.cwiseProduct(sizes_));
  evidence_ = {.residual = plane_.transpose() * residual_.cwiseProduct(sizes_),
               .excused = Vector::Constant(plane_.cols(), excused),
               .hidden = plane_.cwiseAbs().transpose() * doubts.cwiseProduct(sizes_),
               .precision = noise.precision()};
  return plane_.cols();
}

Vector TangentSurvey::BeginSearch() {
  led_ = evidence_.chords.count();
  return Random(0).Direction(plane_.cols());
}

// The residual has led to all directions that are coupled to it.
Vector TangentSurvey::Untried(Vector direction) const {
  for (Index j = 0; j < led_; ++j) {
    const auto move = evidence_.chords.moves.col(j);
    direction -= move.dot(direction) / move.squaredNorm() * move;
  }
  return direction;
}

Vector TangentSurvey::LagrangianSlope(const Sample& at) const {
  return at.gradient - at.responses->constraints.slopes.transpose() * multipliers_;
}

Task<bool> TangentSurvey::Explore(Oracles& oracles, Vector direction) {
  Chords& chords = evidence_.chords;
  const Index known = chords.count();
  direction.stableNormalize();
  for (Index j = 0; j < known; ++j) {
    const auto move = chords.moves.col(j);
    direction -= move.dot(direction) / move.squaredNorm() * move;
  }
  if (!(Norm(direction) > kTrace)) co_return false;
  const double length = ProbeLength(oracles.noise(), tolerance_);
  const Vector wanted = plane_ * direction.normalized() * length;

  // A face of the set that holds nothing may still be in the way on one side.
  Sample probe;
  Vector move;
  for (const double side : {1, -1}) {
    const Vector target = point_.x + side * wanted.cwiseProduct(sizes_);
    co_await oracles.Ask(Prox(target, 0, probe));
    move = plane_.transpose() * (probe.x - point_.x).cwiseQuotient(sizes_);
    if (Norm(move) > kClearFall * length) break;
  }
  if (!(Norm(move) > length / kMargin)) co_return false;
  co_await oracles.Ask(Evaluate(probe));
  if (!probe.InDomain()) co_return false;

  const Vector change = (LagrangianSlope(probe) - LagrangianSlope(point_)).cwiseProduct(sizes_);
  chords.moves.conservativeResize(move.size(), known + 1);
  chords.changes.conservativeResize(move.size(), known + 1);
  chords.moves.col(known) = move;
  chords.changes.col(known) = plane_.transpose() * change;
  chords.roundings.setZero(move.size(), known + 1);
  chords.doubts.setZero(known + 1);
  probes_.push_back(std::move(probe));
  co_return true;
}

}  // namespace thalweg::core

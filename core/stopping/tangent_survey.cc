#include "core/stopping/tangent_survey.h"

#include <algorithm>
#include <utility>

#include "core/problem/linearization.h"
#include "core/runtime/random.h"
#include "core/stopping/margins.h"
#include "core/stopping/survey.h"

namespace thalweg::core {

namespace {

// A violation costs in proportion, where an error along the plane costs its square. So it must be
// far below the tolerance: as a share of what the constraint varies by, and as it is.
Vector Allowances(const Vector& variations, const Vector& noise, double precision,
                  double tolerance) {
  const Vector floor = Noise::kDeviations * (noise + Noise::kRoundings * precision * variations);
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
    : point_(point),
      sizes_(std::move(sizes)),
      tolerance_(tolerance),
      penalty_(problem.SeparablePenalty()) {
  const Response& constraints = point.responses->constraints;
  const LinearSystem system = Linearize(problem, point);
  const Vector variations = system.a.cwiseAbs() * sizes_;
  Vector allowed = Allowances(variations, 0 * variations, kEpsilon, tolerance);
  allowed.head(constraints.size()) = Allowances(constraints, sizes_, noise, tolerance);
  program_ = std::make_unique<Program>(system, sizes_);
  std::optional<Program::Descent> descent =
      program_->Descend(system, kMargin * allowed, penalty_, point.x, point.gradient, sizes_);
  multipliers_ = Vector::Zero(constraints.size());
  residual_ = point.gradient;
  if (!descent) return;
  multipliers_ = descent->multipliers.head(constraints.size());
  residual_ = std::move(descent->residual);
  plane_ = std::move(descent->face);
}

Vector TangentSurvey::InPlane(const Vector& direction) {
  if (!plane_) return direction;
  return program_->Along(*plane_, Move(direction), sizes_)
      .cwiseQuotient(sizes_)
      .cwiseProduct(moves_);
}

bool TangentSurvey::Begin(const Noise& noise) {
  const Index n = sizes_.size();
  Random random(0);
  moves_.setOnes(n);
  moves_ = 1 - (InPlane(random.Direction(n)).array().abs() <= kTrace).cast<double>();
  if (!moves_.any()) return false;

  const Vector slopes = point_.gradient.cwiseProduct(sizes_);
  const double excused =
      std::min(tolerance_, kCancellation) * Norm(slopes - residual_.cwiseProduct(sizes_));
  evidence_ = {.residual = residual_.cwiseProduct(sizes_).cwiseProduct(moves_),
               .excused = excused * moves_,
               .hidden = Vector::Zero(n),
               .precision = noise.precision()};
  // The errors of differences have any signs. With two draws of those, few cancel by chance.
  const Vector doubts =
      Move(noise.InGradient(point_) + point_.responses->constraints.Doubts(multipliers_));
  for (int draw = 0; draw < 2 && doubts.any(); ++draw)
    evidence_.hidden += InPlane(doubts.cwiseProduct(random.Direction(n))).cwiseAbs();
  return true;
}

Vector TangentSurvey::BeginSearch() {
  return moves_.any() ? InPlane(Random(1).Direction(sizes_.size())) : moves_;
}

Vector TangentSurvey::LagrangianSlope(const Sample& at) const {
  return at.gradient + penalty_.l2.cwiseProduct(at.x) -
         at.responses->constraints.slopes.transpose() * multipliers_;
}

Task<bool> TangentSurvey::Explore(Oracles& oracles, Vector direction) {
  Chords& chords = evidence_.chords;
  const Index known = chords.count();
  direction = InPlane(direction.stableNormalized());
  // The first may be only the sizes of errors, whose signs need not lie in the plane.
  if (known == 0 && !(Norm(direction) > kTrace)) direction = BeginSearch();
  for (Index j = 0; j < known; ++j) {
    const auto move = chords.moves.col(j);
    direction -= move.dot(direction) / move.squaredNorm() * move;
  }
  if (!(Norm(direction) > kTrace)) co_return false;
  const Vector wanted = InPlane(direction / direction.cwiseAbs().maxCoeff()) *
                        ProbeLength(oracles.noise(), tolerance_);
  const double length = Norm(wanted);
  if (!(length > 0)) co_return false;

  // A face of the set that holds nothing may still be in the way on one side.
  Sample probe;
  Vector move;
  for (const double side : {1, -1}) {
    const Vector target = point_.x + side * wanted.cwiseProduct(sizes_);
    co_await oracles.Ask(Prox(target, 0, probe));
    move = probe.x == target ? wanted : InPlane((probe.x - point_.x).cwiseQuotient(sizes_));
    if (Norm(move) > kClearFall * length) break;
  }
  if (!(Norm(move) > length / kMargin)) co_return false;
  co_await oracles.Ask(Evaluate(probe));
  if (!probe.InDomain()) co_return false;

  const Vector change = (LagrangianSlope(probe) - LagrangianSlope(point_)).cwiseProduct(sizes_);
  // Where a constraint's slope vanishes, its huge multiplier would pass for curvature.
  const SparseRows& slopes = point_.responses->constraints.slopes;
  const Vector turn = (probe.responses->constraints.slopes - slopes).transpose() * multipliers_;
  const Vector forces = slopes.cwiseAbs().transpose() * multipliers_.cwiseAbs();
  if (Norm(turn.cwiseProduct(sizes_)) > kMargin * Norm(forces.cwiseProduct(sizes_)))
    co_return false;
  chords.moves.conservativeResize(move.size(), known + 1);
  chords.changes.conservativeResize(move.size(), known + 1);
  chords.moves.col(known) = move;
  chords.changes.col(known) = InPlane(change);
  chords.roundings.conservativeResize(move.size(), known + 1);
  chords.roundings.col(known) = kRounding * Norm(change) * moves_;
  chords.doubts.setZero(known + 1);
  probes_.push_back(std::move(probe));
  co_return true;
}

}  // namespace thalweg::core

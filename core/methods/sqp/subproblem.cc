#include "core/methods/sqp/subproblem.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/linalg/spectral.h"
#include "core/sets/active_set_projection.h"
#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

constexpr int kMostPrograms = 30;

// It stops at a step that is this share of the way so far.
constexpr double kSettled = 1e-5;

}  // namespace

// The quadratic program at one z. Its rows are the upper limits, the lower limits and the faces.
// With its Hessian factored, it is a projection.
class CurvedProgram::Tangent {
 public:
  struct Step {
    Vector move;
    Vector forces;  // of the rows
  };

  // `forces` are those of the step before, if there was one.
  Tangent(const CurvedProgram& program, const Vector& prices, const Solution& at,
          const Vector& forces)
      : program_(program), z_(at.z), slopes_(program.models_.Slopes(at.z)) {
    const Index m = prices.size();
    const Matrix& faces = program.faces_.normals;
    normals_.resize(z_.size(), 2 * m + faces.cols());
    normals_ << slopes_.bottomRows(m).transpose(), -slopes_.bottomRows(m).transpose(), faces;
    caps_.resize(normals_.cols());
    caps_ << prices, prices, Vector::Constant(faces.cols(), kInfinity);

    Vector weights(m + 1);
    weights << 1, at.multipliers;
    Factor(program.models_.Hessian(weights), forces);
  }

  // With a `guess`, the rows allow for how the constraints curve on the way there.
  std::optional<Step> Solve(const Vector& guess) const {
    const Index m = slopes_.rows() - 1;
    const Vector values = (program_.models_.Values(z_ + guess) - slopes_ * guess).tail(m);
    Vector room(normals_.cols());
    room << program_.limits_.upper - values, values - program_.limits_.lower,
        (program_.faces_.offsets - program_.faces_.normals.transpose() * z_).cwiseMax(0);
    const auto bounded = (room.array() < kInfinity).eval();
    room = bounded.select(room, 0);

    Inequalities rows{root_.transpose() * normals_ * bounded.cast<double>().matrix().asDiagonal(),
                      room};
    const Vector lengths = rows.normals.colwise().norm();
    rows.offsets = (lengths.array() > 0).select(room, 0);
    rows.Normalize();
    const Vector slope = slopes_.row(0).transpose() - normals_ * stiffening_.cwiseProduct(room);
    const Vector free = -root_.transpose() * slope;
    if (!IsFinite(free) || !IsFinite(rows.offsets)) return std::nullopt;
    const Faces faces(std::move(rows));
    ActiveSetProjection projection(faces, free,
                                   (lengths.array() > 0).select(caps_.cwiseProduct(lengths), 0));
    if (!projection.Run()) return std::nullopt;
    return Step{root_ * projection.x(),
                (lengths.array() > 0).select(projection.Multipliers().cwiseQuotient(lengths), 0)};
  }

 private:
  // The Hessian need be positive only along the rows that hold. So those first get curvature of
  // their own, which changes no step that keeps to them. What is still negative changes its sign.
  void Factor(const Matrix& hessian, const Vector& forces) {
    Eigenpairs pairs = Diagonalize(hessian);
    const double largest = pairs.values.cwiseAbs().maxCoeff();
    const double least =
        std::max({1e-12 * largest, 1e-6 * Norm(slopes_.row(0)) / program_.radius_,
                  1e-9 *
                      Norm(slopes_.bottomRows(slopes_.rows() - 1).transpose().cwiseAbs() *
                           caps_.head(slopes_.rows() - 1)) /
                      program_.radius_,
                  1e-200});
    stiffening_.setZero(normals_.cols());
    if (pairs.values.minCoeff() < -least && forces.size() > 0) {
      const Eigen::ArrayXd squares = normals_.colwise().squaredNorm();
      const auto holds =
          forces.array() > 0 && forces.array() < 0.999 * caps_.array() && squares > 0;
      stiffening_ = holds.select(10 * largest / squares, 0);
      pairs =
          Diagonalize(hessian + Matrix(normals_ * stiffening_.asDiagonal()) * normals_.transpose());
    }
    root_ = pairs.vectors *
            pairs.values.cwiseAbs().cwiseMax(least).cwiseSqrt().cwiseInverse().asDiagonal();
  }

  const CurvedProgram& program_;
  Vector z_;
  Matrix slopes_;
  Matrix normals_;
  Vector caps_;  // on the force of each row
  Vector stiffening_;
  Matrix root_;  // Times its transpose, it is the inverse of the Hessian.
};

CurvedProgram::CurvedProgram(const Quadrics& models, Responses limits, Inequalities faces,
                             double radius)
    : models_(models), limits_(std::move(limits)), faces_(std::move(faces)), radius_(radius) {
  const Vector corner = Vector::Constant(faces_.normals.rows(), radius);
  faces_.AppendBounds(-corner, corner);
}

Vector CurvedProgram::Violations(const Vector& z) const {
  return limits_.Violations(models_.Values(z).tail(limits_.lower.size()));
}

double CurvedProgram::Merit(const Vector& prices, const Vector& z) const {
  const Vector values = models_.Values(z);
  return values[0] + prices.dot(limits_.Violations(values.tail(prices.size())));
}

CurvedProgram::Solution CurvedProgram::Minimize(const Vector& prices, Solution start) const {
  Solution best = std::move(start);
  const Index m = prices.size();
  double least = Merit(prices, best.z);
  Vector forces;
  for (int round = 0; round < kMostPrograms; ++round) {
    const Tangent tangent(*this, prices, best, forces);
    const std::optional<Tangent::Step> step = tangent.Solve(Vector::Zero(best.z.size()));
    if (!step) break;
    forces = step->forces;
    best.multipliers = forces.head(m) - forces.segment(m, m);

    // If the straight step leaves the constraints, it tries an arc that bends back to them.
    Vector next = best.z + step->move;
    if (!(Merit(prices, next) < least)) {
      const std::optional<Tangent::Step> bent = tangent.Solve(step->move);
      const Vector bend = bent ? Vector(bent->move - step->move) : Vector::Zero(next.size());
      for (double share = 1; share > 1e-6; share /= 2) {
        next = best.z + share * (step->move + share * bend);
        if (Merit(prices, next) < least) break;
      }
    }
    const double merit = Merit(prices, next);
    if (!(merit < least)) {
      if (round == 0) continue;  // The multipliers that it began with may have misled it.
      break;
    }
    least = merit;
    best.z = std::move(next);
    if (round > 0 && Norm(step->move) <= kSettled * Norm(best.z)) break;
  }
  return best;
}

}  // namespace thalweg::core

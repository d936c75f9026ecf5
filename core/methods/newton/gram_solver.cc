#include "core/methods/newton/gram_solver.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/data/kernels.h"
#include "core/runtime/random.h"

namespace thalweg::core {

namespace {

constexpr int kMaxRounds = 50;
constexpr int kMaxProjections = 8;
constexpr int kMaxProbeSteps = 6;

// A curvature that is rounding in the data's products, relative to that along a column.
constexpr double kFlat = 1e-28;

// How far a step along a flat direction may go, in multiples of the step along a column. A bound
// or a change of sign always ends it sooner.
constexpr double kFar = 1e20;

}  // namespace

GramSolver::GramSolver(const Subproblem& problem, const Matrix& hessian, double least_pivot)
    : problem_(problem),
      hessian_(hessian),
      least_pivot_(least_pivot),
      v_(problem.x),
      slope_(problem.slope) {}

double GramSolver::Cost(const Subproblem& problem) {
  const auto size = static_cast<double>(problem.size());
  const double factorizations = problem.part.IsSmooth() ? 1 : 4;
  return factorizations * size * size * (10 + size / 30);
}

Task<Solution> GramSolver::Solve(Oracles& oracles, double tolerance) {
  using Quality = Solution::Quality;
  // About as long as a factorization takes.
  const Index sweeps = problem_.part.IsSmooth() ? 0 : 10 + problem_.size() / 4;
  double first = 0;
  for (int round = 0; round < kMaxRounds; ++round) {
    for (Index sweep = 0; sweep < sweeps; ++sweep) {
      const double moved = SweepCoordinates();
      if (first == 0) first = moved;
      if (moved < tolerance * first) co_return Solution{v_, Quality::kRough};
      if (moved <= 1e-6 * first) break;
      co_await oracles.Yield();
    }
    // Each step that is cut short leaves a smaller face.
    while (!StepOnFace()) co_await oracles.Yield();
    if (unbounded_) co_return Solution{v_, Quality::kUnresolved};
    if (IsOptimal()) co_return Solution{v_, Quality::kExact};
  }
  co_return Solution{v_, Quality::kUnfinished};
}

double GramSolver::SweepCoordinates() {
  double moved = 0;
  for (Index k = 0; k < v_.size(); ++k) {
    const double to = problem_.MinimizeEntry(k, v_[k], slope_[k], hessian_(k, k));
    const double move = to - v_[k];
    if (move == 0 || !std::isfinite(move)) continue;
    kernels::AddScaled(move, hessian_.col(k).data(), slope_.data(), slope_.size());
    v_[k] = to;
    moved += move * move * (hessian_(k, k) + problem_.part.l2[k]);
  }
  return std::sqrt(moved);
}

// Newton's step on the entries in `free_`.
Vector GramSolver::FindFaceStep() {
  const Separable& part = problem_.part;
  const std::span<const int> on = free_;
  Matrix matrix = hessian_(on, on);
  matrix.diagonal() += part.l2(on);
  const BasisFactors& factors = factors_.emplace(matrix, least_pivot_);
  const Vector pull = part.l1.cwiseProduct(v_.cwiseSign())(on);
  Vector step = factors.Solve(Vector((-slope_ - part.l2.cwiseProduct(v_))(on)) - pull);
  if (factors.has_full_rank()) return step;

  // Trading dependent columns for each other leaves the fit as it is, but may lower the l1 penalty.
  const Vector& units = factors.units();
  const Vector left = units.cwiseProduct(factors.OutsideBasis(pull - matrix * factors.Solve(pull)));
  if (!(Norm(left) > 1e-8 * Norm(units.cwiseProduct(pull)))) return step;
  const Vector outside = -units.cwiseProduct(left);
  return kFar * (outside - factors.Solve(matrix * outside));
}

// Returns whether it reached the minimum on the face.
bool GramSolver::StepOnFace() {
  const Separable& part = problem_.part;
  free_.clear();
  for (int k = 0; k < v_.size(); ++k) {
    if (hessian_(k, k) + part.l2[k] == 0) {
      unbounded_ |= !std::isfinite(problem_.MinimizeEntry(k, v_[k], slope_[k], 0));
    } else if (part.IsFree(k, v_[k])) {
      free_.push_back(k);
    }
  }
  factors_.reset();
  if (free_.empty()) return true;
  const std::span<const int> on = free_;
  Vector step = Vector::Zero(v_.size());
  step(on) = FindFaceStep();
  if (!IsFinite(step)) return unbounded_ = true;

  const bool regular = factors_ && factors_->has_full_rank();

  // The face ends at a bound, or where an entry with an l1 weight changes its sign.
  const auto kinked = part.l1.array() > 0;
  const Vector lower = (kinked && v_.array() > 0).select(part.lower.cwiseMax(0), part.lower);
  const Vector upper = (kinked && v_.array() < 0).select(part.upper.cwiseMin(0), part.upper);
  const auto project = [&](double t) -> Vector {
    return (v_ + t * step).cwiseMax(lower).cwiseMin(upper);
  };
  double reach = 1;
  Index blocker = -1;
  for (const int k : on) {
    const double room = ((step[k] > 0 ? upper[k] : lower[k]) - v_[k]) / step[k];
    if (step[k] == 0 || room >= reach) continue;
    reach = room;
    blocker = k;
  }
  Vector best = project(reach);
  if (blocker >= 0) {
    best[blocker] = step[blocker] > 0 ? upper[blocker] : lower[blocker];
    // Going on along the edge can drop many entries at once.
    const double rise = RiseTo(best);
    for (int i = 0; regular && i < kMaxProjections && std::ldexp(1, -i) > 2 * reach; ++i) {
      Vector further = project(std::ldexp(1, -i));
      if (!(RiseTo(further) < rise)) continue;
      best = std::move(further);
      break;
    }
  }
  // What looked flat may curve enough to matter over so long a move.
  if (!regular && RiseTo(best) > problem_.noise.dot(v_.cwiseAbs())) {
    return unbounded_ = true;
  }
  MoveTo(best);
  return blocker < 0;
}

bool GramSolver::IsOptimal() const {
  for (Index k = 0; k < v_.size(); ++k) {
    if (problem_.part.IsFree(k, v_[k])) continue;
    const double move = problem_.MinimizeEntry(k, v_[k], slope_[k], hessian_(k, k)) - v_[k];
    const double noise = problem_.noise[k] + 64 * kEpsilon * std::abs(problem_.slope[k]);
    if (std::abs(move) * (hessian_(k, k) + problem_.part.l2[k]) > noise) return false;
  }
  return true;
}

double GramSolver::RiseTo(const Vector& point) const {
  const Vector move = point - v_;
  return move.dot(slope_ + hessian_ * move / 2) + problem_.part.Rise(v_, point);
}

void GramSolver::MoveTo(const Vector& point) {
  v_ = point;
  slope_ = problem_.slope + hessian_ * (v_ - problem_.x);
}

// Cancels a random move of the dependent columns with the basis, and asks the data what is left.
bool GramSolver::Resolved() const {
  if (!factors_ || factors_->has_full_rank()) return true;
  std::vector<int> columns = free_;
  for (int& k : columns) k = problem_.columns[k];
  const std::span<const int> on = columns;
  const Vector l2 = problem_.part.l2(std::span(free_));
  Random random(0);
  Vector v = factors_->OutsideBasis(factors_->units());
  for (double& entry : v) entry *= (1 + random.Uniform()) * (random.Uniform() < 0.5 ? -1 : 1);

  Vector whole = Vector::Zero(problem_.model.slope.size());
  Vector product;
  for (int i = 0; i < kMaxProbeSteps; ++i) {
    whole(on) = v;
    const double curvature = problem_.model.Multiply(whole, product) + v.dot(l2.cwiseProduct(v));
    if (curvature <= kFlat * static_cast<double>(v.size())) return true;
    v -= factors_->Solve(Vector(product(on)) + l2.cwiseProduct(v));
  }
  return false;
}

}  // namespace thalweg::core

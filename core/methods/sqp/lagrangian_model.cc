#include "core/methods/sqp/lagrangian_model.h"

#include <algorithm>
#include <cmath>

#include "core/problem/linearization.h"
#include "core/subproblems/normal_equations.h"

namespace thalweg::core {

namespace {

// Each pair costs a pass through the factor of the rows, so it keeps fewer than with bounds alone.
constexpr double kEffortWithTangents = 10;

// The line search cuts a first step that is too long at once, and a short one would grow slowly.
constexpr double kFirstStep = 10;

// A change of slope that has a smaller cosine with its step would make the model far too stiff.
constexpr double kLeastCosine = 0.1;

// No update takes the curvature along its step below this share (M. Powell's damping).
constexpr double kLeastShare = 0.1;

// Where a whole step finds no curvature, the next may be five times as long.
constexpr double kSoftening = 0.2;

// Of its own diagonal entry, each row gives by so much, in case it depends on others.
constexpr double kGive = 1e-13;

}  // namespace

LagrangianModel::LagrangianModel(const Setup& setup)
    : problem_(setup.problem),
      bfgs_(BfgsModel::Base::kDiagonal, kEffortWithTangents, setup.lesson_room) {}

void LagrangianModel::Start(const Sample& start, const Vector& typical) {
  const double size = std::max(start.x.cwiseQuotient(typical).lpNorm<Eigen::Infinity>(), 1.0);
  const double slope = start.gradient.cwiseProduct(typical).lpNorm<Eigen::Infinity>();
  const double level = start.value != 0 ? std::abs(start.value) : 1;
  first_scale_ =
      slope > 0 ? slope / size / kFirstStep : level / static_cast<double>(typical.size());
  bfgs_.Reset(typical.size(), first_scale_);
  bfgs_.SetUnits(typical, Vector::Ones(typical.size()));
}

void LagrangianModel::Forget() {
  bfgs_.Reset(problem_.x0.size(), std::max(bfgs_.scale(), first_scale_));
}

double LagrangianModel::first_pull() const {
  return first_scale_ * std::sqrt(static_cast<double>(problem_.x0.size()));
}

Vector LagrangianModel::Times(const Vector& move) {
  Vector product;
  bfgs_.Multiply(move, product);
  return bfgs_.scale() * product;
}

// Where states follow controls, most of a change of slope is across the constraints, and there it
// only moves the multipliers. Then the model learns the part along them, and keeps its own rest.
void LagrangianModel::Learn(const Sample& from, const Sample& to, const Vector& multipliers,
                            Face face, double fraction) {
  const bool was_cut = fraction > 0 && fraction < 1;
  const double least = was_cut ? 1 : kSoftening;
  const auto slope = [&](const Sample& at) -> Vector {
    return at.gradient + at.responses->constraints.slopes.transpose() * multipliers;
  };
  const Vector step = to.x - from.x;
  const Vector expected = Times(step);
  const double modelled = expected.dot(step);
  Vector change = slope(to) - slope(from);
  const Vector kept = std::max(change.dot(step) / modelled, least) * expected;
  if (!(change.dot(step) > kLeastCosine * Norm(step.cwiseProduct(bfgs_.units())) *
                               Norm(change.cwiseQuotient(bfgs_.units()))))
    change = kept + AlongFace(to, face, change - kept);
  // Where the Lagrangian bends down, only the search says how long a step may be. A softer model
  // would have it cut the next one further, and with it the move back to the constraints.
  if (was_cut && change.dot(step) < 0) change = expected / std::max(fraction, kLeastShare);
  const double lack = kLeastShare * modelled - change.dot(step);
  if (lack > 0) change += lack / (kept - change).dot(step) * (kept - change);
  bfgs_.Update(step, change, least * modelled / step.squaredNorm());
}

Vector LagrangianModel::AlongFace(const Sample& at, Face face, const Vector& slope) const {
  const LinearSystem system = Linearize(problem_, at);
  if (face.holding.size() != system.a.rows()) return slope;
  const auto is_free =
      face.target.array() > system.lower.array() && face.target.array() < system.upper.array();
  const auto holds = face.holding.array() != 0 || system.least.array() == system.most.array();
  const Vector all = bfgs_.units().cwiseAbs2().cwiseInverse();
  const Vector yields = is_free.select(all, 0);
  NormalEquations equations(system.a);
  equations.Set(yields, holds.select(kGive * equations.Diagonal(all), kInfinity));
  const Vector prices = equations.Solve(system.a * yields.cwiseProduct(slope));
  return is_free.select(slope - system.a.transpose() * prices, 0);
}

void LagrangianModel::Visit(Archive& archive, const Vector& typical) {
  bfgs_.SetUnits(typical, Vector::Ones(typical.size()));
  archive.Field("model", bfgs_);
  archive.Field("first_scale", first_scale_);
}

}  // namespace thalweg::core

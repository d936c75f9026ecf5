// The ellipsoid method of D. Yudin and A. Nemirovski (1976) and N. Shor (1977), with central cuts.
// The ellipsoid is {center + F u : |u| <= 1}; updating the factor F keeps it one under rounding.
// An iteration cuts with the gradient, then with the set until the centre is feasible again.

#include <algorithm>
#include <cmath>
#include <memory>

#include "core/methods/options.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

constexpr Index kMaxEllipsoidDimension = 1000;

class CentralCuts final : public Method {
 public:
  explicit CentralCuts(const Problem& problem)
      : problem_(problem), radius_(problem.Distance().value_or(0)) {}

  Traits traits() const override {
    return {.course = Course::kWanders,
            .guarantees_best = true,
            .proves_as_it_goes = true,
            .bounds_within_distance = true};
  }

  Task<Outcome> ChooseStart(Oracles& oracles, Vector& x) override {
    co_await oracles.Ask();
    factor_ = radius_ * Matrix::Identity(x.size(), x.size());
    if (problem_.CanProject()) co_return std::nullopt;
    const bool feasible = co_await CutUntilFeasible(oracles, x);
    if (feasible) co_return std::nullopt;
    co_return Halt{StopReason::kOracleError,
                   "the separation oracle accepts no point: within `distance` of x0, the set is "
                   "empty or flat"};
  }

  void Start(const Iterate& start, const Sample& /*probe*/) override { RaiseBound(start); }

  void Visit(Archive& archive) override {
    archive.Field("factor", factor_);
    archive.Field("cuts", cuts_);
    archive.Field("lower_bound", lower_bound_);
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    trial_.x = current.x;
    if (!Cut(current.gradient, trial_.x)) co_return NoMoveLeft();
    const bool feasible = co_await CutUntilFeasible(oracles, trial_.x);
    if (!feasible) co_return NoMoveLeft();
    co_await oracles.Ask(Evaluate(trial_));
    if (!trial_.InDomain()) {
      co_return Halt{StopReason::kStalled,
                     "the oracle is not finite at a point of the set, which gives no cut"};
    }
    current.MoveTo(trial_);
    RaiseBound(current);
    co_return std::nullopt;
  }

  Guarantee Guaranteed(std::int64_t iterations) const override {
    const double ratio = radius_ / problem_.constants.inner_radius.value_or(kNaN);
    const auto n = static_cast<double>(problem_.x0.size());
    const double exponent = static_cast<double>(std::max(iterations, cuts_)) / (2 * n * n);
    if (!(exponent >= std::log(ratio))) return {};
    return {.error =
                2 * problem_.constants.value_bound.value_or(kNaN) * ratio * std::exp(-exponent)};
  }

  double LowerBound() const override { return lower_bound_; }

 private:
  // The minimizer is in the ellipsoid, where the tangent falls by at most |F' gradient|.
  void RaiseBound(const Sample& center) {
    const double fall = Norm(Vector(factor_.transpose() * center.gradient));
    lower_bound_ = std::max(lower_bound_, center.value - fall);
  }

  // Keeps the half on which <normal, x - center> <= 0. False if rounding leaves nothing to cut.
  bool Cut(const Vector& normal, Vector& center) {
    const Vector image = factor_.transpose() * (normal / Norm(normal));
    const double width = Norm(image);
    if (!(width > kEpsilon * std::max(Norm(center), kEpsilon * radius_))) return false;
    const auto n = static_cast<double>(center.size());
    const Vector unit = image / width;
    const Vector axis = factor_ * unit;
    const double across = n > 1 ? n / std::sqrt(n * n - 1) : 1;
    center -= axis / (n + 1);
    factor_ *= across;
    factor_.noalias() += ((n / (n + 1) - across) * axis) * unit.transpose();
    ++cuts_;
    return true;
  }

  Task<bool> CutUntilFeasible(Oracles& oracles, Vector& center) {
    while (problem_.HasSet()) {
      if (problem_.IsRemote(Oracle::kSeparation)) {
        co_await oracles.Ask(Separate(center, normal_));
      } else {
        co_await oracles.Ask(Project(center, normal_));
        normal_ = center - normal_;
      }
      if (Norm(normal_) == 0) break;
      if (!Cut(normal_, center)) co_return false;
    }
    co_return true;
  }

  const Problem& problem_;
  double radius_;

  Matrix factor_;
  std::int64_t cuts_ = 0;
  double lower_bound_ = -kInfinity;

  Vector normal_;
  Sample trial_;
};

}  // namespace

absl::string_view Ellipsoid::Lacks(const Problem& problem) {
  const bool separates = problem.HasProx() || problem.IsRemote(Oracle::kSeparation);
  return FirstLack(
      {LacksGradient(problem), problem.HasValues() ? "" : "the values of f",
       problem.HasPenalty() ? "a problem without a penalty" : "",
       separates ? "" : "a separation oracle or a projection",
       problem.set_traits().has_interior ? "" : "a set with an interior",
       problem.x0.size() <= kMaxEllipsoidDimension ? "" : "at most 1000 variables",
       problem.Distance() ? "" : "a bounded built-in set, or the constant `distance`"});
}

Footprint Ellipsoid::Keeps(double dimension) {
  return {.side = std::min<double>(dimension, kMaxEllipsoidDimension)};
}

MethodOrError Ellipsoid::Make(const Setup& setup) const {
  if (!setup.Has<DefaultStep>()) return UnsupportedStep(kName, "no step rule");
  return std::make_unique<CentralCuts>(setup.problem);
}

}  // namespace thalweg::core

// Nesterov's accelerated gradient method; with a penalty, FISTA.
//
// A. Beck and M. Teboulle, SIAM J. Imaging Sciences 2 (2009). The form with two projections is
// from G. Lan, Z. Lu and R. Monteiro, Mathematical Programming 126 (2011), and the restart from
// B. O'Donoghue and E. Candes, Foundations of Computational Mathematics 15 (2015).

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "core/methods/options.h"
#include "core/steps/prox_step.h"
#include "core/steps/step_length.h"
#include "core/steps/sufficient_decrease.h"

namespace thalweg::core {

namespace {

// Solves (1 - next) / next^2 = 1 / weight^2. From 1, the sequence is about 2 / (k + 2).
double NextWeight(double weight) { return weight * (std::sqrt(weight * weight + 4) - weight) / 2; }

// Steps from a point between the iterate and a scout that takes longer steps.
class TextbookNesterov final : public Method {
 public:
  TextbookNesterov(const Problem& problem, double step, double strong_convexity)
      : problem_(problem),
        step_(step),
        constant_weight_(std::sqrt(std::min(step * strong_convexity, 1.0))),
        project_scout_(problem.HasSet() && !problem.allow_infeasible_queries) {}

  Traits traits() const override { return {}; }
  void Start(const Iterate& start, const Sample& /*probe*/) override { DropMomentum(start); }

  void Visit(Archive& archive) override {
    archive.Field("weight", weight_);
    archive.Field("scout", scout_.x);
    archive.Field("query", query_);
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    const bool strong = constant_weight_ > 0;
    const bool from_rest = query_.x == current.x;
    moved_ = query_.x - step_ * query_.gradient;
    if (project_scout_) {
      const double long_step = step_ / weight_;
      scout_moved_ = scout_.x - long_step * query_.gradient;
      if (strong) scout_moved_ += weight_ * (query_.x - scout_.x);
      co_await oracles.Ask(Prox(moved_, step_, trial_), Prox(scout_moved_, long_step, scout_));
    } else {
      co_await oracles.Ask(Prox(moved_, step_, trial_));
      scout_.x = trial_.x + (1 / weight_ - 1) * (trial_.x - current.x);
    }
    if (from_rest && trial_.x == current.x) co_return NoMoveLeft();

    if (!strong) weight_ = NextWeight(weight_);
    query_.x = trial_.x + (strong ? weight_ / (1 + weight_) : weight_) * (scout_.x - trial_.x);
    if (query_.x == trial_.x) {
      co_await oracles.Ask(Evaluate(trial_));
      query_ = trial_;
    } else {
      co_await oracles.Ask(Evaluate(trial_), Evaluate(query_));
    }

    const double fraction = co_await MoveWithinDomain(oracles, current, trial_);
    if (fraction == 0) co_return NoFiniteValueAhead();
    if (fraction == 1) current.CertifyAsProx(moved_, step_);
    if (fraction < 1 || !query_.InDomain()) DropMomentum(current);
    co_return std::nullopt;
  }

  Guarantee Guaranteed(std::int64_t iterations) const override {
    const double smoothness = problem_.constants.smoothness.value_or(kNaN);
    if (!(step_ * smoothness <= 1 + kEpsilon) || iterations == 0) return {};
    const double radius = problem_.Distance().value_or(kNaN);
    const auto count = static_cast<double>(iterations);
    if (constant_weight_ == 0) {
      return {.error = 2 * radius * radius / (step_ * (count + 1) * (count + 1))};
    }
    const double strong = problem_.constants.strong_convexity.value_or(0);
    const double potential = problem_.InitialError().value_or(kNaN) + strong * radius * radius / 2;
    const double error = potential * std::pow(1 - constant_weight_, count);
    return {.error = error, .distance = std::sqrt(2 * error / strong)};
  }

 private:
  void DropMomentum(const Sample& at) {
    weight_ = constant_weight_ > 0 ? constant_weight_ : 1;
    scout_.x = at.x;
    query_ = at;
  }

  const Problem& problem_;
  double step_;
  double constant_weight_;  // 1 / sqrt(condition number), or 0 without strong convexity
  bool project_scout_;  // Then every point is a mean of feasible points. Otherwise this is FISTA.

  double weight_ = 1;
  Sample scout_;
  Sample query_;

  Vector moved_;
  Vector scout_moved_;
  Sample trial_;
};

// FISTA needs the gradient at the extrapolated point. This extrapolates the gradient too, from
// those of the last two iterates, which is exact for a quadratic. The oracle is then asked only at
// the iterates: once per step, inside the set, and where its value can vouch for the step.
class AdaptiveNesterov final : public Method {
 public:
  explicit AdaptiveNesterov(const Metric& metric) : metric_(metric), move_(metric) {}

  Traits traits() const override { return {.course = Course::kDescends, .adapts = true}; }
  void Start(const Iterate& start, const Sample& probe) override { Restart(start, probe); }

  void Restart(const Iterate& current, const Sample& probe) override {
    step_ = FirstStep(metric_.units(), current, probe);
    weight_ = 1;
    previous_ = current;
  }

  void Visit(Archive& archive) override {
    archive.Field("step", step_);
    archive.Field("weight", weight_);
    archive.Field("previous", previous_);
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    decrease_.BeginSearch();
    for (bool first = true;; first = false) {
      const double momentum = NextWeight(weight_) * (1 / weight_ - 1);
      ahead_.x = current.x + momentum * (current.x - previous_.x);
      ahead_.gradient = current.gradient + momentum * (current.gradient - previous_.gradient);
      co_await move_.Try(oracles, ahead_, step_, trial_);

      const double least_gain =
          (current.gradient + move_.Normal(trial_.x)).dot(current.x - trial_.x);
      const auto verdict = decrease_.Judge(oracles.noise(), current, trial_, least_gain);
      if (verdict.accepted) break;
      if (momentum == 0) {
        if (verdict.halt) co_return verdict.halt;
        step_ *= verdict.shrink;
        continue;
      }
      // Momentum is costly to rebuild, so keep it if a step that was too long explains the failure.
      const double curvature =
          trial_.InDomain() ? ChordCurvature(metric_.units(), ahead_, trial_) : kNaN;
      const bool too_long = curvature * step_ > kUnstable;
      if (too_long) step_ = std::max(1 / curvature, step_ / 100);
      if (!too_long || !first) weight_ = 1;
    }

    const bool overshot = (ahead_.gradient + move_.Normal(trial_.x)).dot(trial_.x - current.x) > 0;
    weight_ = overshot ? 1 : NextWeight(weight_);
    const double curvature = ChordCurvature(metric_.units(), ahead_, trial_);
    current.MoveTo(trial_);
    move_.Certify(current);
    std::swap(previous_, trial_);
    // A step that grows until the curvature objects stays near the local constant, which is often
    // far below the global one.
    step_ = std::min(kGrowth * step_, curvature > 0 ? 1 / curvature : kInfinity);
    co_return std::nullopt;
  }

 private:
  static constexpr double kGrowth = 1.5;
  // With momentum near 1, a direction whose curvature times the step exceeds this blows up.
  static constexpr double kUnstable = 4.0 / 3;

  const Metric& metric_;

  double step_ = 0;
  double weight_ = 1;
  Sample previous_;

  ProxStep move_;
  SufficientDecrease decrease_;
  Sample ahead_;
  Sample trial_;
};

}  // namespace

absl::string_view Nesterov::Lacks(const Problem& problem) {
  return ProjectedGradient::Lacks(problem);
}

MethodOrError Nesterov::Make(const Setup& setup) const {
  const Problem& problem = setup.problem;
  const auto& smoothness = problem.constants.smoothness;
  // Constant momentum bounds the error only through the initial one.
  const bool strong = !setup.accuracy || problem.InitialError();
  const double strong_convexity = strong ? problem.constants.strong_convexity.value_or(0) : 0;
  if (const auto* schedule = std::get_if<ScheduledStep>(&setup.step);
      schedule != nullptr && schedule->decay == 0) {
    return std::make_unique<TextbookNesterov>(problem, schedule->scale, strong_convexity);
  }
  if (setup.Has<DefaultStep>() && smoothness) {
    return std::make_unique<TextbookNesterov>(problem, 1 / *smoothness, strong_convexity);
  }
  if (!setup.HasOwnStep()) {
    return std::make_unique<AdaptiveNesterov>(setup.units.metric());
  }
  return UnsupportedStep(kName, "adaptive or a constant");
}

}  // namespace thalweg::core

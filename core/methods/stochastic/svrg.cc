// Stochastic variance-reduced gradient: R. Johnson and T. Zhang, NeurIPS 2013, with the prox of
// L. Xiao and T. Zhang, SIAM J. Optimization 24 (2014). An iteration is an epoch, so every iterate
// has its whole gradient, and no run of uninformative samples can pass for convergence.

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "core/methods/options.h"
#include "core/steps/minibatch.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

constexpr int kMaxAttempts = 40;

class VarianceReduced final : public Method {
 public:
  struct Plan {
    std::int64_t inner_steps;
    std::optional<double> step;  // learned if empty; the epoch then ends at its last point
    double initial_error;        // NaN unless the textbook rate holds
  };

  VarianceReduced(Minibatch batch, const Plan& plan) : plan_(plan), batch_(std::move(batch)) {}

  Traits traits() const override {
    return {.iterates_are_means = plan_.step.has_value(), .default_iterations = 1000};
  }

  void Start(const Iterate& start, const Sample& probe) override {
    curvature_ = 1 / FirstStep(start, probe);
  }

  void Visit(Archive& archive) override {
    archive.Field("batch", batch_);
    archive.Field("curvature", curvature_);
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    curvature_ /= 2;  // so that it follows the curvature near the iterate
    double caution = 1;
    for (int attempt = 0; attempt < kMaxAttempts; ++attempt, caution *= 2) {
      const bool in_domain = co_await RunEpoch(oracles, current, caution);
      if (!in_domain) continue;
      co_await oracles.Ask(EvaluatePenalty(trial_), Evaluate(trial_));
      const bool rose = trial_.Objective() > current.Objective() + RoundingNoise(current, trial_);
      if (!trial_.InDomain() || (rose && !plan_.step)) continue;
      current.MoveTo(trial_);
      co_return std::nullopt;
    }
    co_return Halt{StopReason::kStalled, "no epoch, however short its steps, lowers the objective"};
  }

  Guarantee Guaranteed(std::int64_t iterations) const override {
    return {.error = plan_.initial_error * std::pow(0.9, iterations), .in_expectation = true};
  }

 private:
  // Leaves the epoch's result in `trial_.x`. False if it left the domain.
  Task<bool> RunEpoch(Oracles& oracles, const Iterate& snapshot, double caution) {
    point_.x = mean_ = snapshot.x;
    change_.setZero(snapshot.x.size());  // At the snapshot the two sampled gradients cancel.
    for (std::int64_t k = 1; k < plan_.inner_steps + (plan_.step ? 0 : 1); ++k) {
      const double step = plan_.step.value_or(1 / (2 * curvature_)) / caution;
      moved_ = point_.x - step * (snapshot.gradient + change_);
      oracles.Add(Prox(moved_, step, point_));
      const bool last = k + 1 == plan_.inner_steps + (plan_.step ? 0 : 1);
      if (!last) {
        const std::span<const int> components = batch_.Draw();
        oracles.Add(ComponentGradient(point_.x, components, change_));
        oracles.Add(ComponentGradient(snapshot.x, components, at_snapshot_));
      }
      co_await oracles.Ask();
      mean_ += (point_.x - mean_) / static_cast<double>(k + 1);
      if (last) break;
      change_ -= at_snapshot_;
      if (!IsFinite(change_)) co_return false;
      Learn(snapshot);
    }
    trial_.x = plan_.step ? mean_ : point_.x;
    co_return true;
  }

  // |change|^2 / <change, move> is the whole curvature of a component that varies along one
  // direction, as a row of a linear model does, whichever way the move went.
  void Learn(const Sample& snapshot) {
    const double norm = Norm(change_);
    const double length = Norm(point_.x - snapshot.x);
    if (norm <= 1e-10 * Norm(at_snapshot_) || length == 0) return;
    const double along = (change_ / norm).dot(point_.x - snapshot.x);
    curvature_ = std::max(curvature_, norm / std::max(along, length / 100));
  }

  Plan plan_;

  Minibatch batch_;
  double curvature_ = 0;  // of the stiffest mini-batch

  Sample point_;
  Vector mean_;
  Vector moved_;
  Vector change_;
  Vector at_snapshot_;
  Sample trial_;
};

}  // namespace

absl::string_view Svrg::Lacks(const Problem& problem) {
  return FirstLack({problem.components > 0 ? "" : "the gradients of a known number of components",
                    LacksSmoothGradient(problem), LacksProx(problem)});
}

MethodOrError Svrg::Make(const Setup& setup) const {
  const Problem& problem = setup.problem;
  const Constants& constants = problem.constants;
  const auto* schedule = std::get_if<ScheduledStep>(&setup.step);
  const bool textbook = setup.Has<DefaultStep>() && constants.smoothness;
  VarianceReduced::Plan plan{.inner_steps = 0, .step = std::nullopt, .initial_error = kNaN};
  if (schedule != nullptr && schedule->decay == 0) {
    plan.step = schedule->scale;
  } else if (textbook) {
    plan.step = 1 / (10 * constants.smoothness.value_or(0));
  } else if (setup.HasOwnStep()) {
    return UnsupportedStep(kName, "adaptive or a constant");
  }

  // Larger batches save round trips and allow longer steps, at little cost in components.
  const auto root = static_cast<std::int64_t>(std::sqrt(static_cast<double>(problem.components)));
  const std::int64_t size = batch_size.value_or(plan.step ? 1 : root);
  THALWEG_RETURN_IF_ERROR(Within("svrg", Minibatch::ValidateSize(size)));
  plan.inner_steps = std::max<std::int64_t>(2 * problem.components / size, 2);
  if (textbook && constants.strong_convexity > 0 && !inner_steps) {
    const double condition =
        constants.smoothness.value_or(0) / constants.strong_convexity.value_or(0);
    plan.inner_steps = static_cast<std::int64_t>(std::min(std::ceil(20 * condition), 1e15));
    if (problem.IsPlain()) plan.initial_error = problem.InitialError().value_or(kNaN);
  }
  plan.inner_steps = std::min<std::int64_t>(inner_steps.value_or(plan.inner_steps), INT64_MAX - 1);
  THALWEG_RETURN_IF_ERROR(
      RequireAtLeast("svrg.inner_steps", static_cast<double>(plan.inner_steps), 2));
  return std::make_unique<VarianceReduced>(Minibatch(problem.components, size, setup.seed), plan);
}

}  // namespace thalweg::core

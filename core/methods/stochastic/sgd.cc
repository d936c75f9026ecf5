// Stochastic gradient descent: A. Nemirovski, A. Juditsky, G. Lan and A. Shapiro, SIAM J.
// Optimization 19 (2009). An iteration is a run of steps, and its iterate is the mean point so far.

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "core/methods/options.h"
#include "core/steps/minibatch.h"
#include "core/steps/step_length.h"
#include "core/steps/subgradient_schedule.h"

namespace thalweg::core {

namespace {

constexpr std::int64_t kDefaultEpochs = 100;
constexpr std::int64_t kStepsWithoutCount = 100;
constexpr int kMaxRetreats = 60;

class StochasticGradient final : public Method {
 public:
  StochasticGradient(Minibatch batch, std::int64_t inner_steps, SubgradientSchedule schedule)
      : inner_steps_(inner_steps), batch_(std::move(batch)), schedule_(std::move(schedule)) {}

  Traits traits() const override {
    return {.course = Course::kWanders,
            .iterates_are_means = true,
            .proves_as_it_goes = schedule_.BoundsAsItGoes(),
            .default_iterations = kDefaultEpochs};
  }

  void Start(const Iterate& start, const Sample& /*probe*/) override {
    point_.x = mean_ = start.x;
    schedule_.Start(start.x);
  }

  void Visit(Archive& archive) override {
    archive.Field("batch", batch_);
    archive.Field("schedule", schedule_);
    archive.Field("point", point_.x);
    archive.Field("moved", moved_);
    archive.Field("step", step_);
    archive.Field("mean", mean_);
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    for (std::int64_t k = 0; k < inner_steps_; ++k) {
      // The prox that ends one step travels with the gradient that begins the next.
      previous_ = point_.x;
      if (step_ > 0) oracles.Add(Prox(moved_, step_, point_));
      const std::span<const int> components = batch_.Draw();
      co_await oracles.Ask(ComponentGradient(point_.x, components, gradient_));
      for (int retreats = 0; !IsFinite(gradient_); ++retreats) {
        if (step_ == 0) {
          co_return Halt{StopReason::kOracleError,
                         "the gradient of a component is not finite at the start"};
        }
        if (retreats == kMaxRetreats) co_return NoFiniteValueAhead();
        point_.x = previous_ + (point_.x - previous_) / 2;
        co_await oracles.Ask(ComponentGradient(point_.x, components, gradient_));
      }
      step_ = schedule_.Next(point_.x, Norm(gradient_));
      mean_ += schedule_.share() * (point_.x - mean_);
      moved_ = point_.x - step_ * gradient_;
    }
    trial_.x = mean_;
    co_await oracles.Ask(EvaluatePenalty(trial_), Evaluate(trial_));
    const double kept = co_await MoveWithinDomain(oracles, current, trial_);
    if (kept == 0) co_return NoFiniteValueAhead();
    co_return std::nullopt;
  }

  Guarantee Guaranteed(std::int64_t iterations) const override {
    const std::int64_t steps = std::min(iterations, INT64_MAX / inner_steps_) * inner_steps_;
    return {.error = schedule_.ErrorBound(steps), .in_expectation = true};
  }

 private:
  std::int64_t inner_steps_;

  Minibatch batch_;
  SubgradientSchedule schedule_;
  Sample point_;
  Vector moved_;
  double step_ = 0;
  Vector mean_;

  Vector previous_;
  Vector gradient_;
  Sample trial_;
};

}  // namespace

absl::string_view Sgd::Lacks(const Problem& problem) {
  return problem.HasComponents() ? LacksProx(problem) : "the gradients of components";
}

MethodOrError Sgd::Make(const Setup& setup) const {
  const Problem& problem = setup.problem;
  const std::int64_t size = batch_size.value_or(1);
  THALWEG_RETURN_IF_ERROR(Within("sgd", Minibatch::ValidateSize(size)));
  const std::int64_t steps = inner_steps.value_or(
      problem.components > 0 ? (problem.components + size - 1) / size : kStepsWithoutCount);
  THALWEG_RETURN_IF_ERROR(RequireAtLeast("sgd.inner_steps", static_cast<double>(steps), 1));

  SubgradientSchedule::Geometry geometry{.divergence = std::nullopt, .stochastic = true};
  if (const std::optional<double> radius = problem.Distance()) {
    geometry.divergence = *radius * *radius / 2;
  }
  const auto iterations = static_cast<double>(setup.max_iterations.value_or(kDefaultEpochs));
  auto schedule =
      SubgradientSchedule::Make(kName, setup, geometry, iterations * static_cast<double>(steps));
  THALWEG_RETURN_IF_ERROR(schedule.status());
  return std::make_unique<StochasticGradient>(Minibatch(problem.components, size, setup.seed),
                                              steps, *std::move(schedule));
}

}  // namespace thalweg::core

// Z. Allen-Zhu and L. Orecchia, "Linear coupling: an ultimate unification of gradient and mirror
// descent", ITCS 2017. Each epoch halves the error. Its iterates are the queries, and then their
// mean.

#include <cmath>
#include <memory>

#include "core/methods/options.h"
#include "core/runtime/refusal.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

class Coupling final : public Method {
 public:
  Coupling(double smoothness, double distance, double initial_error)
      : smoothness_(smoothness),
        distance_(distance),
        initial_error_(initial_error),
        error_(initial_error) {}

  Traits traits() const override { return {.guarantees_best = true}; }
  void Start(const Iterate& start, const Sample& /*probe*/) override { BeginEpoch(start.x); }

  void Visit(Archive& archive) override {
    archive.Field("error", error_);
    archive.Field("queries", queries_);
    archive.Field("scout", scout_);
    archive.Field("mean", mean_);
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    const bool ends_epoch = queries_ >= EpochLength(error_);
    if (ends_epoch) {
      trial_.x = mean_;
    } else {
      const double long_step = distance_ / std::sqrt(error_ * smoothness_);
      const double coupling = 1 / (1 + long_step * smoothness_);
      scout_ -= long_step * current.gradient;
      trial_.x = coupling * scout_ + (1 - coupling) * (current.x - current.gradient / smoothness_);
    }
    co_await oracles.Ask(Evaluate(trial_));
    const double kept = co_await MoveWithinDomain(oracles, current, trial_);
    if (kept == 0) co_return NoFiniteValueAhead();
    if (ends_epoch) {
      error_ /= 2;
      BeginEpoch(current.x);
    } else {
      mean_ += (current.x - mean_) / ++queries_;
    }
    co_return std::nullopt;
  }

  Guarantee Guaranteed(std::int64_t iterations) const override {
    double error = initial_error_;
    for (auto left = static_cast<double>(iterations); left >= EpochLength(error); error /= 2) {
      left -= EpochLength(error);
    }
    return {.error = error};
  }

 private:
  double EpochLength(double error) const {
    return std::max(std::ceil(4 * distance_ * std::sqrt(smoothness_ / error)), 1.0);
  }

  void BeginEpoch(const Vector& x) {
    scout_ = mean_ = x;
    queries_ = 1;
  }

  double smoothness_;
  double distance_;
  double initial_error_;

  double error_;  // at the start of this epoch
  double queries_ = 0;
  Vector scout_;
  Vector mean_;

  Sample trial_;
};

}  // namespace

absl::string_view LinearCoupling::Lacks(const Problem& problem) {
  const bool has_constants = problem.constants.smoothness && problem.constants.distance;
  return FirstLack({LacksSmoothGradient(problem), problem.HasValues() ? "" : "the values of f",
                    problem.IsPlain() ? "" : "a problem with no set and no penalty",
                    has_constants ? "" : "smoothness and distance"});
}

MethodOrError LinearCoupling::Make(const Setup& setup) const {
  if (!setup.Has<DefaultStep>()) return UnsupportedStep(kName, "its steps from the constants");
  const Constants& constants = setup.problem.constants;
  if (!std::isfinite(setup.problem.InitialError().value_or(0))) {
    return Incompatible(
        "", "linear-coupling needs initial_error, since smoothness * distance^2 overflows");
  }
  return std::make_unique<Coupling>(constants.smoothness.value_or(0),
                                    constants.distance.value_or(0),
                                    setup.problem.InitialError().value_or(0));
}

}  // namespace thalweg::core

// Projected gradient descent; with a penalty, ISTA.
//
// The adaptive step is ABBmin: G. Frassoldati, L. Zanni and G. Zanghirati, "New adaptive stepsize
// selections in gradient methods", J. Industrial and Management Optimization 4 (2008).

#include <algorithm>
#include <memory>

#include "core/methods/options.h"
#include "core/steps/step_length.h"
#include "core/steps/sufficient_decrease.h"

namespace thalweg::core {

namespace {

class FixedProjectedGradient final : public Method {
 public:
  explicit FixedProjectedGradient(double step) : step_(step) {}

  Traits traits() const override { return {}; }
  void Start(const Iterate& /*start*/, const Sample& /*probe*/) override {}
  void Visit(Archive& /*archive*/) override {}

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    moved_ = current.x - step_ * current.gradient;
    co_await oracles.Ask(Prox(moved_, step_, trial_), Evaluate(trial_));
    if (trial_.x == current.x) co_return NoMoveLeft();

    const double fraction = co_await RetreatIntoDomain(oracles, current, trial_);
    if (fraction == 0) co_return NoFiniteValueAhead();
    current.MoveTo(trial_);
    if (fraction == 1) current.CertifyAsProx(moved_, step_);
    co_return std::nullopt;
  }

 private:
  double step_;
  Vector moved_;
  Sample trial_;
};

class AdaptiveProjectedGradient final : public Method {
 public:
  Traits traits() const override { return {.descends = true}; }

  void Start(const Iterate& start, const Sample& probe) override {
    step_ = FirstStep(start, probe);
  }

  void Visit(Archive& archive) override {
    archive.Field("step", step_);
    archive.Field("short_steps", short_steps_);
    archive.Field("decrease", decrease_);
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    decrease_.BeginSearch();
    for (;;) {
      moved_ = current.x - step_ * current.gradient;
      co_await oracles.Ask(Prox(moved_, step_, trial_), Evaluate(trial_));
      const double distance = Norm(trial_.x - current.x);
      const auto verdict = decrease_.Judge(current, trial_, distance / step_ * distance);
      if (verdict.halt) co_return verdict.halt;
      if (verdict.accepted) break;
      step_ *= verdict.shrink;
    }
    current.MoveTo(trial_);
    current.CertifyAsProx(moved_, step_);
    step_ = std::min(NextStep(trial_, current), LongestMove(current.x) / current.certificate);
    co_return std::nullopt;
  }

 private:
  // Short steps clear the stiff directions out of the gradient. Once they have, the two
  // Barzilai-Borwein steps agree, and the long one crosses the valley.
  double NextStep(const Sample& from, const Sample& to) {
    const double curvature = ChordCurvature(from, to);
    if (!(curvature > 0)) return 10 * step_;
    // Entries held by a bound say nothing about the face on which the method moves.
    const auto moved = (to.x.array() != from.x.array()).cast<double>().matrix();
    const double stiffness =
        Norm((to.gradient - from.gradient).cwiseProduct(moved)) / Norm(to.x - from.x);
    const double long_step = 1 / curvature;
    const double short_step = curvature / stiffness / stiffness;
    std::ranges::rotate(short_steps_, short_steps_.begin() + 1);
    short_steps_[0] = short_step;
    return short_step < long_step / 2 ? short_steps_.minCoeff() : long_step;
  }

  double step_ = 0;
  Vector short_steps_ = Vector::Constant(3, kInfinity);
  SufficientDecrease decrease_;

  Vector moved_;
  Sample trial_;
};

}  // namespace

std::string_view ProjectedGradient::Lacks(const Problem& problem) {
  return problem.HasProx() ? "" : "a projection onto the set";
}

MethodOrError ProjectedGradient::Make(const Problem& problem, const StepRule& step) const {
  if (const auto* constant = std::get_if<ConstantStep>(&step)) {
    return std::make_unique<FixedProjectedGradient>(constant->length);
  }
  const auto& [smoothness, strong_convexity] = problem.constants;
  if (std::holds_alternative<AdaptiveStep>(step) || !smoothness) {
    return std::make_unique<AdaptiveProjectedGradient>();
  }
  const bool strong = strong_convexity.value_or(0) > 0;
  return std::make_unique<FixedProjectedGradient>(
      2 / (*smoothness + (strong ? strong_convexity.value_or(0) : *smoothness)));
}

}  // namespace thalweg::core

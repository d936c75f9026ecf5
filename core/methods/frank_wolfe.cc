// The conditional gradient method of M. Frank and P. Wolfe, Naval Research Logistics Quarterly 3
// (1956), with the step and the duality gap of M. Jaggi, "Revisiting Frank-Wolfe", ICML 2013.

#include <cstdint>
#include <memory>

#include "core/methods/blended_pairwise.h"
#include "core/methods/options.h"
#include "core/refusal.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

class TextbookFrankWolfe final : public Method {
 public:
  Traits traits() const override { return {.certificate = CertificateKind::kDualityGap}; }
  void Start(const Iterate& /*start*/, const Sample& /*probe*/) override {}
  void Visit(Archive& archive) override { archive.Field("steps", steps_); }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    if (steps_ == 0) {
      trial_.x = current.vertex;
    } else {
      trial_.x = current.x + 2 / static_cast<double>(steps_ + 2) * (current.vertex - current.x);
    }
    if (trial_.x == current.x) co_return NoMoveLeft();
    co_await oracles.Ask(Evaluate(trial_), MinimizeLinear(trial_, vertex_));

    const double fraction = co_await RetreatIntoDomain(oracles, current, trial_);
    if (fraction == 0) co_return NoFiniteValueAhead();
    ++steps_;
    current.MoveTo(trial_);
    if (fraction == 1) current.CertifyByVertex(vertex_);
    co_return std::nullopt;
  }

 private:
  std::int64_t steps_ = 0;

  Sample trial_;
  Vector vertex_;
};

}  // namespace

std::string_view FrankWolfe::Lacks(const Problem& problem) {
  if (problem.HasPenalty()) return "a problem without a penalty";
  if (problem.CanMinimizeLinear()) return "";
  return problem.IsRemote(Oracle::kProjection) ? "a linear oracle (lmo) for the set"
                                               : "a bounded set as the constraint";
}

MethodOrError FrankWolfe::Make(const Problem& problem, const StepRule& step) const {
  const bool unspecified = std::holds_alternative<DefaultStep>(step);
  if (variant == Variant::kTextbook) {
    if (!unspecified) return Incompatible("step", "textbook frank-wolfe steps by 2 / (k + 2)");
    return std::make_unique<TextbookFrankWolfe>();
  }
  if (std::holds_alternative<ConstantStep>(step)) {
    return Incompatible("step", "frank-wolfe does not converge with a constant step");
  }
  if (unspecified && problem.constants.smoothness) {
    return MakeShortStepBlendedPairwise(*problem.constants.smoothness);
  }
  return MakeAdaptiveBlendedPairwise();
}

}  // namespace thalweg::core

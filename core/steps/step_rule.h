// The protocol's StepRule documents these.

#ifndef THALWEG_CORE_STEPS_STEP_RULE_H_
#define THALWEG_CORE_STEPS_STEP_RULE_H_

#include <cstdint>
#include <optional>
#include <variant>

#include "absl/status/status.h"

namespace thalweg::core {

// The textbook step if the constants that it needs are declared, and otherwise the adaptive one.
struct DefaultStep {};

// Learned from the oracle's answers, whatever is declared.
struct AdaptiveStep {};

// Step k = 1, 2, ... is scale / k^decay.
struct ScheduledStep {
  double scale;
  double decay = 0;  // 0, 1/2 or 1

  double At(std::int64_t k) const;
};

struct SearchedStep {
  // kInterpolating is Armijo's rule with a shrink factor taken from the trial.
  enum class Kind : std::uint8_t { kArmijo, kGoldstein, kWolfe, kExact, kInterpolating };
  Kind kind = Kind::kArmijo;
  std::optional<double> initial{};
  double shrink = 0.5;
  double decrease = 1e-4;
  double curvature = 0.9;
};

// Guesses the one constant that is not declared, and doubles the guess whenever it proves too low.
struct DoublingStep {};

using StepRule = std::variant<DefaultStep, AdaptiveStep, ScheduledStep, SearchedStep, DoublingStep>;

absl::Status Validate(const StepRule& rule);

// The refusal of a rule that a method does not take. `accepted` lists those that it does.
absl::Status UnsupportedStep(absl::string_view method, absl::string_view accepted);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STEPS_STEP_RULE_H_

#ifndef THALWEG_CORE_STEPS_STEP_RULE_H_
#define THALWEG_CORE_STEPS_STEP_RULE_H_

#include <variant>

namespace thalweg::core {

// The textbook step if the constants that it needs are declared, and otherwise the adaptive one.
struct DefaultStep {};

// Learned from the oracle's answers, whatever is declared.
struct AdaptiveStep {};

struct ConstantStep {
  double length;  // multiplies the gradient
};

using StepRule = std::variant<DefaultStep, AdaptiveStep, ConstantStep>;

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STEPS_STEP_RULE_H_

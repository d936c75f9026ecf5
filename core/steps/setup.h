#ifndef THALWEG_CORE_STEPS_SETUP_H_
#define THALWEG_CORE_STEPS_SETUP_H_

#include <cstdint>
#include <optional>
#include <variant>

#include "core/steps/step_rule.h"
#include "core/units/units.h"

namespace thalweg::core {

// What a method is made for. The problem and the units outlive the method.
struct Setup {
  const Problem& problem;
  const Units& units;
  StepRule step;
  std::optional<double> accuracy;
  std::optional<std::int64_t> max_iterations;
  std::uint64_t seed = 0;
  bool keep_atoms = false;
  double tolerance = 0;
  bool resumes = false;  // The solve was accepted earlier, perhaps by an earlier release.
  Index lesson_room = 0;

  template <class Rule>
  bool Has() const {
    return std::holds_alternative<Rule>(step);
  }

  // The client has chosen how long the steps are, so the method may not adapt them.
  bool HasOwnStep() const { return !Has<DefaultStep>() && !Has<AdaptiveStep>(); }
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STEPS_SETUP_H_

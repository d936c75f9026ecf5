#ifndef THALWEG_CORE_DRIVER_OPTIONS_H_
#define THALWEG_CORE_DRIVER_OPTIONS_H_

#include <cstdint>
#include <memory>
#include <optional>

#include "absl/status/status.h"
#include "core/methods/options.h"
#include "core/steps/step_rule.h"
#include "core/stopping/budget.h"

namespace thalweg::core {

// The protocol's PointKind describes these.
enum class PointKind : std::uint8_t { kBest = 1, kLast, kAveraged };

struct Options {
  std::optional<MethodOptions> method;  // `auto` if empty
  bool lazy = false;                    // if `auto` picks Frank-Wolfe
  std::string began_with;               // the method that a stored solve has announced
  StepRule step;
  std::uint64_t seed = 0;
  Stopping stopping;
  // Replaces the three budgets of `stopping`. Steps that depend on `max_iterations` stay as they
  // are.
  std::optional<Stopping> new_budget;
  std::optional<PointKind> point;  // to return
  bool keep_atoms = false;
  bool inverse_hessian = false;
  std::shared_ptr<const Lessons> lessons;  // of an earlier solve, or null
  Index lesson_room = 0;                   // how many numbers the result's may have
  bool check_gradient = false;
  bool model_constants = false;  // Declare those that a built-in objective knows.
};

Setup MakeSetup(const Problem& problem, const Units& units, const Options& options);

absl::Status Validate(const Stopping& stopping);

// `stopping` with the new budget, if there is one.
Stopping InForce(const Options& options);

// Whether the method can return what the options ask for.
absl::Status ValidateReporting(const Options& options, absl::string_view name, Method& method);

// Checks the problem against the options, and declares what they need to know of it.
absl::Status Prepare(const Options& options, Problem& problem);

// The point that was asked for, or else the one that suits the method.
PointKind PointToReturn(const Options& options, const Method::Traits& traits,
                        const Problem& problem);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DRIVER_OPTIONS_H_

#ifndef THALWEG_CORE_DRIVER_OPTIONS_H_
#define THALWEG_CORE_DRIVER_OPTIONS_H_

#include <cstdint>
#include <optional>

#include "absl/status/status.h"
#include "core/methods/options.h"
#include "core/steps/step_rule.h"

namespace thalweg::core {

// The protocol's Stopping documents each field.
struct Stopping {
  double tolerance = 1e-6;
  std::optional<std::int64_t> max_iterations;
  std::optional<std::int64_t> max_calls;
  std::optional<double> time_limit_seconds;
  std::optional<double> target;
  std::optional<double> accuracy;
};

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
  bool check_gradient = false;
  bool model_constants = false;  // Declare those that a built-in objective knows.
};

absl::Status Validate(const Stopping& stopping);

// `stopping` with the new budget, if there is one.
Stopping InForce(const Options& options);

// Whether the method can return what the options ask for.
absl::Status ValidateReporting(const Options& options, absl::string_view name, Method& method);

// Whether a built-in objective should declare its constants. Otherwise a method learns its step,
// which is faster.
bool NeedsModelConstants(const Options& options);

// The point that was asked for, or else the one that suits the method.
PointKind PointToReturn(const Options& options, const Method::Traits& traits, bool has_values);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DRIVER_OPTIONS_H_

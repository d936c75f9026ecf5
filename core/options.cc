#include "core/options.h"

#include "core/refusal.h"

namespace thalweg::core {

absl::Status Validate(const Stopping& stopping) {
  const auto& [tolerance, max_iterations, max_calls, time_limit, target, accuracy] = stopping;
  absl::Status status = RequireAtLeast("tolerance", tolerance, 0);
  if (max_iterations) {
    status.Update(RequireAtLeast("max_iterations", static_cast<double>(*max_iterations), 0));
  }
  if (max_calls) status.Update(RequireAtLeast("max_calls", static_cast<double>(*max_calls), 1));
  if (time_limit) status.Update(RequirePositive("time_limit_seconds", *time_limit));
  if (target) status.Update(RequireFinite("target", *target));
  if (accuracy) status.Update(RequirePositive("accuracy", *accuracy));
  return status;
}

}  // namespace thalweg::core

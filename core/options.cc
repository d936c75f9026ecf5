#include "core/options.h"

#include "core/refusal.h"

namespace thalweg::core {

std::optional<std::int64_t> Stopping::IterationBudget() const {
  if (max_iterations || max_calls || time_limit_seconds) return max_iterations;
  return 100'000;
}

absl::Status Validate(const Stopping& stopping) {
  const auto& [tolerance, max_iterations, max_calls, time_limit, target] = stopping;
  absl::Status status = RequireAtLeast("tolerance", tolerance, 0);
  if (max_iterations) {
    status.Update(RequireAtLeast("max_iterations", static_cast<double>(*max_iterations), 0));
  }
  if (max_calls) status.Update(RequireAtLeast("max_calls", static_cast<double>(*max_calls), 1));
  if (time_limit) status.Update(RequirePositive("time_limit_seconds", *time_limit));
  if (target) status.Update(RequireFinite("target", *target));
  return status;
}

}  // namespace thalweg::core

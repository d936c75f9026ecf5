#include "core/stopping/budget.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace thalweg::core {

namespace {

// For an accuracy that the method can prove, but cannot plan for.
constexpr std::int64_t kMaxUnplanned = 1'000'000;

}  // namespace

Budget::Budget(const Stopping& stopping, std::optional<std::int64_t> planned,
               std::int64_t by_default)
    : stopping_(stopping), planned_(planned) {
  if (!stopping.max_iterations && !stopping.max_calls && !stopping.time_limit_seconds && !planned) {
    stopping_.max_iterations = stopping.accuracy ? kMaxUnplanned : by_default;
  }
  // A method that cycles among points it has already asked would never spend its calls.
  if (stopping.max_calls && !stopping.max_iterations) {
    stopping_.max_iterations = std::min(*stopping.max_calls, INT64_MAX - by_default) + by_default;
  }
}

Outcome Budget::Check(std::int64_t iterations, const Guarantee& guarantee) const {
  if (stopping_.accuracy && guarantee.in_expectation &&
      Meets(guarantee.error, *stopping_.accuracy)) {
    return Halt{StopReason::kMaxIterations, "the accuracy is met in expectation"};
  }
  if (iterations == planned_) {
    return Halt{StopReason::kMaxIterations,
                "the planned iterations are done, but a premise of the guarantee has failed"};
  }
  if (iterations >= stopping_.max_iterations.value_or(INT64_MAX)) {
    return Halt{StopReason::kMaxIterations,
                absl::StrCat("the budget of ", iterations, " iterations is spent")};
  }
  return CheckTime();
}

double Budget::SecondsLeft() const {
  const std::chrono::duration<double> elapsed = Clock::now() - start_;
  return stopping_.time_limit_seconds.value_or(kInfinity) - elapsed.count();
}

Outcome Budget::CheckTime() const {
  if (SecondsLeft() > 0) return std::nullopt;
  return OutOfTime();
}

}  // namespace thalweg::core

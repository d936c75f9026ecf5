#ifndef THALWEG_CORE_STOPPING_BUDGET_H_
#define THALWEG_CORE_STOPPING_BUDGET_H_

#include <cstdint>
#include <optional>

#include "core/oracles/oracles.h"
#include "core/runtime/halt.h"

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

inline Halt OutOfTime() { return {StopReason::kTimeLimit, "the time limit has passed"}; }

// The limits on iterations and time. Oracles enforces the one on calls.
class Budget {
 public:
  // `planned` iterations guarantee the accuracy; `by_default` is the method's own limit.
  Budget(const Stopping& stopping, std::optional<std::int64_t> planned, std::int64_t by_default);

  // Whether to stop after this iterate, which has not converged.
  Outcome Check(std::int64_t iterations, const Guarantee& guarantee) const;

  double SecondsLeft() const;
  Outcome CheckTime() const;
  void set_start(Clock::time_point start) { start_ = start; }

 private:
  Stopping stopping_;
  std::optional<std::int64_t> planned_;
  Clock::time_point start_ = Clock::now();
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_BUDGET_H_

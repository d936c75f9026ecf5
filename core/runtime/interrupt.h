// A way out of computations that cannot yield, such as an iterative projection. Whatever they leave
// is as after a failed allocation: the solver can still be stopped, but not advanced.

#ifndef THALWEG_CORE_RUNTIME_INTERRUPT_H_
#define THALWEG_CORE_RUNTIME_INTERRUPT_H_

#include <atomic>
#include <exception>

#include "absl/functional/function_ref.h"

namespace thalweg::core {

struct Interrupted : std::exception {};

// While it lives, CheckInterrupt() on this thread looks at `flag`.
class InterruptScope {
 public:
  explicit InterruptScope(const std::atomic<bool>& flag);
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;
  ~InterruptScope();
};

// While it lives, RunInTime() on this thread has so many seconds from now.
class TimeLimitScope {
 public:
  explicit TimeLimitScope(double seconds);
  TimeLimitScope(const TimeLimitScope&) = delete;
  TimeLimitScope& operator=(const TimeLimitScope&) = delete;
  ~TimeLimitScope();
};

// Leaves the work at a CheckInterrupt() once that time has passed.
void RunInTime(absl::FunctionRef<void()> work);

// Throws Interrupted if the flag is set.
void CheckInterrupt();

}  // namespace thalweg::core

#endif  // THALWEG_CORE_RUNTIME_INTERRUPT_H_

// A way out of computations that cannot yield, such as an iterative projection. Whatever they leave
// is as after a failed allocation: the solver can still be stopped, but not advanced.

#ifndef THALWEG_CORE_RUNTIME_INTERRUPT_H_
#define THALWEG_CORE_RUNTIME_INTERRUPT_H_

#include <atomic>
#include <exception>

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

// Throws Interrupted if the flag is set.
void CheckInterrupt();

}  // namespace thalweg::core

#endif  // THALWEG_CORE_RUNTIME_INTERRUPT_H_

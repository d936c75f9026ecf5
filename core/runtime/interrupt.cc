#include "core/runtime/interrupt.h"

#include <chrono>
#include <cmath>
#include <utility>

#include "absl/cleanup/cleanup.h"

namespace thalweg::core {

namespace {

struct Overdue : Interrupted {};

double Now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

thread_local const std::atomic<bool>* current_flag = nullptr;
thread_local double deadline = INFINITY;
thread_local bool watches_time = false;

}  // namespace

InterruptScope::InterruptScope(const std::atomic<bool>& flag) { current_flag = &flag; }
InterruptScope::~InterruptScope() { current_flag = nullptr; }

TimeLimitScope::TimeLimitScope(double seconds) { deadline = Now() + seconds; }
TimeLimitScope::~TimeLimitScope() { deadline = INFINITY; }

void RunInTime(absl::FunctionRef<void()> work) try {
  const absl::Cleanup restore = [before = std::exchange(watches_time, deadline < INFINITY)] {
    watches_time = before;
  };
  work();
} catch (const Overdue&) {
  return;
}

void CheckInterrupt() {
  if (current_flag != nullptr && current_flag->load(std::memory_order_relaxed)) throw Interrupted();
  if (watches_time && Now() > deadline) throw Overdue();
}

}  // namespace thalweg::core

#include "core/runtime/interrupt.h"

namespace thalweg::core {

namespace {

thread_local const std::atomic<bool>* current_flag = nullptr;

}  // namespace

InterruptScope::InterruptScope(const std::atomic<bool>& flag) { current_flag = &flag; }

InterruptScope::~InterruptScope() { current_flag = nullptr; }

void CheckInterrupt() {
  if (current_flag != nullptr && current_flag->load(std::memory_order_relaxed)) throw Interrupted();
}

}  // namespace thalweg::core

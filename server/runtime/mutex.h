#ifndef THALWEG_SERVER_RUNTIME_MUTEX_H_
#define THALWEG_SERVER_RUNTIME_MUTEX_H_

#include <condition_variable>
#include <cstdint>
#include <mutex>

#include "absl/base/thread_annotations.h"

namespace thalweg::server {

// A mutex that Clang's thread-safety analysis understands. It is not absl::Mutex, because
// ThreadSanitizer cannot see inside the abseil that systems ship, and would report false races.
class ABSL_LOCKABLE Mutex {
 public:
  // NOLINTBEGIN(readability-identifier-naming): std::condition_variable_any needs these names.
  void lock() ABSL_EXCLUSIVE_LOCK_FUNCTION() { mutex_.lock(); }
  void unlock() ABSL_UNLOCK_FUNCTION() { mutex_.unlock(); }
  // NOLINTEND(readability-identifier-naming)

  // Tells the analysis that a reference names a mutex that is held under another name.
  void AssumeHeld() const ABSL_ASSERT_EXCLUSIVE_LOCK() {}

 private:
  std::mutex mutex_;
};

// Threads get this one in the order in which they ask, so one that takes it again and again lets
// the others in between.
class ABSL_LOCKABLE FairMutex {
 public:
  // NOLINTBEGIN(readability-identifier-naming)
  void lock() ABSL_EXCLUSIVE_LOCK_FUNCTION() {
    std::unique_lock lock(mutex_);
    served_.wait(lock, [this, ticket = next_ticket_++] { return serving_ == ticket; });
  }
  void unlock() ABSL_UNLOCK_FUNCTION() {
    const std::lock_guard lock(mutex_);
    ++serving_;
    served_.notify_all();
  }
  // NOLINTEND(readability-identifier-naming)

 private:
  std::mutex mutex_;
  std::condition_variable served_;
  std::uint64_t next_ticket_ = 0;
  std::uint64_t serving_ = 0;
};

template <class Lockable>
class ABSL_SCOPED_LOCKABLE ScopedLock {
 public:
  explicit ScopedLock(Lockable& mutex) ABSL_EXCLUSIVE_LOCK_FUNCTION(mutex) : lock_(mutex) {}
  ~ScopedLock() ABSL_UNLOCK_FUNCTION() = default;

  void Unlock() ABSL_UNLOCK_FUNCTION() { lock_.unlock(); }
  void Lock() ABSL_EXCLUSIVE_LOCK_FUNCTION() { lock_.lock(); }

 private:
  std::unique_lock<Lockable> lock_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RUNTIME_MUTEX_H_

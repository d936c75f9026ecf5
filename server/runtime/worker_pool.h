#ifndef THALWEG_SERVER_RUNTIME_WORKER_POOL_H_
#define THALWEG_SERVER_RUNTIME_WORKER_POOL_H_

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <string>
#include <thread>
#include <vector>

#include "server/runtime/clock.h"
#include "server/runtime/mutex.h"

namespace thalweg::server {

// Threads that users share evenly, however many jobs each has. One user's jobs begin in the order
// of posting. Whoever has none running need not wait for another's to end: two more threads are
// kept for that.
class WorkerPool {
 public:
  explicit WorkerPool(int threads);

  // Runs the jobs that are left, and those that they post.
  ~WorkerPool() = default;

  // Never blocks. `job` must not throw.
  void Post(const std::string& user, std::function<void()> job);

  // Adds threads if jobs are waiting and none has finished since the last call, as when every
  // thread is inside a long projection or waits for the store. Once that is over they stand idle.
  void Relieve();

  // Whether it has come to have no job, waiting or running, within `patience`.
  bool WaitUntilIdle(std::chrono::milliseconds patience);

 private:
  // Of a user who has jobs.
  struct Share {
    std::deque<std::function<void()>> waiting{};
    std::size_t running = 0;
    Clock::duration served{};  // on a scale that all share
  };
  using Shares = std::map<std::string, Share>;

  // Whose job may begin now, or end().
  Shares::iterator Next() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void AddThreads(std::size_t count);
  void Work(const std::stop_token& stop);

  const std::size_t size_;
  Mutex mutex_;
  std::condition_variable_any posted_;
  std::condition_variable_any idle_;
  std::size_t waiting_ ABSL_GUARDED_BY(mutex_) = 0;
  bool stuck_ ABSL_GUARDED_BY(mutex_) = false;
  std::size_t limit_ ABSL_GUARDED_BY(mutex_);  // on running jobs
  std::size_t running_ ABSL_GUARDED_BY(mutex_) = 0;
  std::size_t lasting_ ABSL_GUARDED_BY(mutex_) = 0;  // of those, since before the latest Relieve()
  std::uint64_t reliefs_ ABSL_GUARDED_BY(mutex_) = 0;
  Shares shares_ ABSL_GUARDED_BY(mutex_);
  Clock::duration level_ ABSL_GUARDED_BY(mutex_){};  // of `served`, at which a newcomer begins
  std::vector<std::jthread> threads_;                // last, so that they are joined first
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RUNTIME_WORKER_POOL_H_

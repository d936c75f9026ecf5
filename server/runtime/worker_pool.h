#ifndef THALWEG_SERVER_RUNTIME_WORKER_POOL_H_
#define THALWEG_SERVER_RUNTIME_WORKER_POOL_H_

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <thread>
#include <vector>

#include "server/runtime/mutex.h"

namespace thalweg::server {

// Threads that run jobs in the order of posting.
class WorkerPool {
 public:
  explicit WorkerPool(int threads);

  // Runs the jobs that are left, and those that they post.
  ~WorkerPool() = default;

  // Never blocks. `job` must not throw.
  void Post(std::function<void()> job);

  // Adds threads if jobs are waiting and none has finished since the last call, as when every
  // thread is inside a long projection or waits for the store. Once that is over they stand idle.
  void Relieve();

  // Whether it has come to have no job, waiting or running, within `patience`.
  bool WaitUntilIdle(std::chrono::milliseconds patience);

 private:
  void AddThreads(std::size_t count);
  void Work(const std::stop_token& stop);

  const std::size_t size_;
  Mutex mutex_;
  std::condition_variable_any posted_;
  std::condition_variable_any idle_;
  int unfinished_ ABSL_GUARDED_BY(mutex_) = 0;
  bool stuck_ ABSL_GUARDED_BY(mutex_) = false;
  std::size_t limit_ ABSL_GUARDED_BY(mutex_);  // on running jobs
  std::size_t running_ ABSL_GUARDED_BY(mutex_) = 0;
  std::size_t lasting_ ABSL_GUARDED_BY(mutex_) = 0;  // of those, since before the latest Relieve()
  std::uint64_t reliefs_ ABSL_GUARDED_BY(mutex_) = 0;
  std::deque<std::function<void()>> jobs_ ABSL_GUARDED_BY(mutex_);
  std::vector<std::jthread> threads_;  // last, so that they are joined first
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RUNTIME_WORKER_POOL_H_

#include "server/runtime/worker_pool.h"

#include <algorithm>
#include <system_error>
#include <utility>

namespace thalweg::server {

WorkerPool::WorkerPool(int threads) : size_(threads), limit_(threads) { AddThreads(threads); }

void WorkerPool::AddThreads(std::size_t count) {
  for (; count > 0; --count) {
    threads_.emplace_back([this](const std::stop_token& stop) { Work(stop); });
  }
}

void WorkerPool::Relieve() {
  constexpr std::size_t kMostAtOnce = 8;
  constexpr std::size_t kMostThreads = 256;
  const ScopedLock lock(mutex_);
  ++reliefs_;
  const std::size_t lasting = std::exchange(lasting_, running_);
  if (!std::exchange(stuck_, !jobs_.empty())) {
    limit_ = std::min(limit_, size_ + lasting);
    return;
  }
  limit_ = std::min(limit_ + std::min(jobs_.size(), kMostAtOnce), std::max(kMostThreads, size_));
  posted_.notify_all();
  try {
    AddThreads(limit_ - std::min(limit_, threads_.size()));
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): the jobs only wait longer.
  }
}

void WorkerPool::Post(std::function<void()> job) {
  {
    const ScopedLock lock(mutex_);
    jobs_.push_back(std::move(job));
    ++unfinished_;
  }
  posted_.notify_one();
}

void WorkerPool::Work(const std::stop_token& stop) {
  for (;;) {
    ScopedLock lock(mutex_);
    const auto has_job = [this]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
      return !jobs_.empty() && running_ < limit_;
    };
    if (!posted_.wait(mutex_, stop, has_job)) return;
    std::function<void()> job = std::move(jobs_.front());
    jobs_.pop_front();
    ++running_;
    const std::uint64_t reliefs = reliefs_;
    lock.Unlock();
    std::exchange(job, nullptr)();
    lock.Lock();
    stuck_ = false;
    --running_;
    if (reliefs != reliefs_) --lasting_;
    if (--unfinished_ == 0) idle_.notify_all();
  }
}

bool WorkerPool::WaitUntilIdle(std::chrono::milliseconds patience) {
  const ScopedLock lock(mutex_);
  return idle_.wait_for(mutex_, patience, [this]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    return unfinished_ == 0;
  });
}

}  // namespace thalweg::server

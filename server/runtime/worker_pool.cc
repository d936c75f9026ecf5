#include "server/runtime/worker_pool.h"

#include <algorithm>
#include <system_error>
#include <tuple>
#include <utility>

namespace thalweg::server {

namespace {

constexpr std::size_t kGuestThreads = 2;

}  // namespace

WorkerPool::WorkerPool(int threads) : size_(threads), limit_(threads) {
  AddThreads(size_ + kGuestThreads);
}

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
  if (!std::exchange(stuck_, waiting_ > 0)) {
    limit_ = std::min(limit_, size_ + lasting);
    return;
  }
  limit_ = std::min(limit_ + std::min(waiting_, kMostAtOnce), std::max(kMostThreads, size_));
  posted_.notify_all();
  try {
    AddThreads(limit_ - std::min(limit_, threads_.size() - kGuestThreads));
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): the jobs only wait longer.
  }
}

void WorkerPool::Post(const std::string& user, std::function<void()> job) {
  {
    const ScopedLock lock(mutex_);
    auto share = shares_.find(user);
    if (share == shares_.end()) share = shares_.emplace(user, Share{.served = level_}).first;
    share->second.waiting.push_back(std::move(job));
    ++waiting_;
  }
  posted_.notify_one();
}

WorkerPool::Shares::iterator WorkerPool::Next() {
  const auto next = std::ranges::min_element(shares_, {}, [](const Shares::value_type& entry) {
    return std::tuple(entry.second.waiting.empty(), entry.second.running, entry.second.served);
  });
  const bool may_begin =
      waiting_ > 0 && running_ < limit_ + (next->second.running == 0 ? kGuestThreads : 0);
  return may_begin ? next : shares_.end();
}

void WorkerPool::Work(const std::stop_token& stop) {
  ScopedLock lock(mutex_);
  Shares::iterator next;
  const auto has_job = [&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    next = Next();
    return next != shares_.end();
  };
  while (posted_.wait(mutex_, stop, has_job)) {
    Share& share = next->second;
    std::function<void()> job = std::move(share.waiting.front());
    share.waiting.pop_front();
    level_ = std::max(level_, share.served);
    --waiting_;
    ++share.running;
    ++running_;
    const std::uint64_t reliefs = reliefs_;
    lock.Unlock();
    const Time start = Clock::now();
    std::exchange(job, nullptr)();
    const Clock::duration time = Clock::now() - start;
    lock.Lock();
    share.served += time;
    if (--share.running == 0 && share.waiting.empty()) shares_.erase(next);
    stuck_ = false;
    if (reliefs != reliefs_) --lasting_;
    if (--running_ + waiting_ == 0) idle_.notify_all();
  }
}

bool WorkerPool::WaitUntilIdle(std::chrono::milliseconds patience) {
  const ScopedLock lock(mutex_);
  return idle_.wait_for(mutex_, patience, [this]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    return running_ + waiting_ == 0;
  });
}

}  // namespace thalweg::server

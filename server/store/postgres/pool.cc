#include "server/store/postgres/pool.h"

#include <thread>

#include "absl/cleanup/cleanup.h"
#include "server/runtime/errors.h"

namespace thalweg::server::postgres {

namespace {

constexpr std::chrono::milliseconds kPause(200);

bool IsDown(const absl::Status& status) { return absl::IsUnavailable(status) && !IsMoved(status); }

}  // namespace

absl::Status NotJoined() { return StoreUnavailable("it has not been reached yet"); }

Pool::Pool(const std::string& url, int size) {
  for (int k = 0; k < size; ++k) free_.push_back(&connections_.emplace_back(url));
}

bool Pool::IsPatient() const {
  return state_ == State::kWaiting &&
         (!down_since_ || Clock::now() < *down_since_ + Connection::kPatience);
}

absl::StatusOr<Rows> Pool::QueryOnce(const char* sql, const Values& values) {
  if (state_ == State::kClosed) return NotJoined();
  ScopedLock lock(mutex_);
  while (free_.empty()) {
    if (down_since_ && !IsPatient()) return StoreUnavailable("no connection has got through");
    freed_.wait_for(mutex_, kPause);
  }
  const Time start = Clock::now();
  Connection* const connection = free_.back();
  free_.pop_back();
  lock.Unlock();

  bool reached = true;
  const absl::Cleanup give_back = [&] {
    const ScopedLock again(mutex_);
    free_.push_back(connection);
    down_since_ = reached ? std::nullopt : std::optional(down_since_.value_or(start));
    freed_.notify_one();
  };
  absl::StatusOr<Rows> rows = connection->Query(sql, values);
  reached = !IsDown(rows.status());
  return rows;
}

absl::StatusOr<Rows> Pool::Query(const char* sql, const Values& values) {
  // The first failure may be of a connection that broke while it was idle.
  for (bool first = true;; first = false) {
    absl::StatusOr<Rows> rows = QueryOnce(sql, values);
    if (!IsDown(rows.status())) return rows;
    if (first) continue;
    {
      const ScopedLock lock(mutex_);
      if (!IsPatient()) return rows;
    }
    std::this_thread::sleep_for(kPause);
  }
}

}  // namespace thalweg::server::postgres

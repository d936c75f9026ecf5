#ifndef THALWEG_SERVER_STORE_POSTGRES_POOL_H_
#define THALWEG_SERVER_STORE_POSTGRES_POOL_H_

#include <atomic>
#include <condition_variable>
#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "server/runtime/clock.h"
#include "server/runtime/mutex.h"
#include "server/store/postgres/connection.h"

namespace thalweg::server::postgres {

absl::Status NotJoined();

// Connections for any thread. It refuses every statement until it is opened.
class Pool {
 public:
  Pool(const std::string& url, int size);

  void Open() { state_ = State::kWaiting; }

  // Waits for a database that is down, so that a restart shows to no one; but only for the first
  // half minute of an outage. `sql` must do no harm if it runs twice.
  absl::StatusOr<Rows> Query(const char* sql, const Values& values);

  absl::StatusOr<Rows> QueryOnce(const char* sql, const Values& values);

  void StopWaiting() { state_ = State::kHurrying; }

 private:
  enum class State : std::uint8_t { kClosed, kWaiting, kHurrying };

  bool IsPatient() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  std::deque<Connection> connections_;
  std::atomic<State> state_ = State::kClosed;

  Mutex mutex_;
  std::condition_variable_any freed_;
  std::vector<Connection*> free_ ABSL_GUARDED_BY(mutex_);  // the latest used is last
  std::optional<Time> down_since_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace thalweg::server::postgres

#endif  // THALWEG_SERVER_STORE_POSTGRES_POOL_H_

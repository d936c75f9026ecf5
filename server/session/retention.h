// When time deletes what is stored.

#ifndef THALWEG_SERVER_SESSION_RETENTION_H_
#define THALWEG_SERVER_SESSION_RETENTION_H_

#include <functional>
#include <thread>

#include "server/runtime/clock.h"
#include "server/store/store.h"

namespace thalweg::server {

// Erases the records that nobody uses, on a thread of its own. A record ages only while a server
// runs, since nobody can use it otherwise.
class Retention {
 public:
  struct Ages {
    Seconds usual;
    Seconds awaited;  // for the solves of which IsAwaited() holds; may be infinite
  };

  // A solve that `is_resident` is in use.
  Retention(Store& store, Ages ages, std::function<bool(const Key&)> is_resident);

 private:
  void Run(const std::stop_token& stop);
  absl::Status Expire(Seconds age, bool awaited);

  Store& store_;
  Ages ages_;
  std::function<bool(const Key&)> is_resident_;
  std::jthread thread_;  // last, so that it is joined first
};

// For a store of one solve, as its server exits. What a refused request has uploaded would
// otherwise stay for good.
void DropUnusedUploads(Store& store);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_RETENTION_H_

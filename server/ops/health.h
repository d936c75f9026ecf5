#ifndef THALWEG_SERVER_OPS_HEALTH_H_
#define THALWEG_SERVER_OPS_HEALTH_H_

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "server/runtime/mutex.h"

namespace grpc {
class Server;
}  // namespace grpc

namespace thalweg::server {

// Whether the server wants new calls, as told to everyone who asks. For any thread.
//
// In grpc.health.v1 that is the status of thalweg.v1.Optimizer. The empty name says only that the
// process works and is not shutting down.
class Health {
 public:
  // `server` must outlive the later calls of the two that follow.
  void ReportTo(grpc::Server& server);

  // A server that cannot renew its lease, or whose store is damaged, should get no calls. But a
  // restart would not help it.
  void SetStoreUsable(bool is_usable);

  // For good.
  void Drain();

  bool ready() const;

 private:
  mutable Mutex mutex_;
  std::vector<grpc::Server*> servers_ ABSL_GUARDED_BY(mutex_);
  bool store_usable_ ABSL_GUARDED_BY(mutex_) = true;
  bool draining_ ABSL_GUARDED_BY(mutex_) = false;
};

// Asks a server without TLS whether it is ready.
absl::Status CheckHealth(const std::string& address);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_OPS_HEALTH_H_

// How the replicas that share a Store agree on who runs a solve.

#ifndef THALWEG_SERVER_STORE_CLUSTER_H_
#define THALWEG_SERVER_STORE_CLUSTER_H_

#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/runtime/key.h"

namespace thalweg::server {

using ReplicaId = std::int64_t;  // never 0, and never used again

// One replica's view of the others. For any thread.
//
// A replica holds a solve by a lease, and all of its leases last for as long as it calls Renew().
// Each lease has a fence, a number that no other had. The Store refuses a write whose fence is not
// the current one, so safety does not rest on any clock.
class Cluster {
 public:
  struct Lease {
    bool mine = false;
    ReplicaId holder = 0;
    std::int64_t fence = 0;
    std::string summary;  // of the record, if there is one and the lease is another's
  };

  virtual ~Cluster() = default;

  virtual ReplicaId self() const = 0;  // 0 until it has reached the store
  virtual std::chrono::duration<double> term() const = 0;

  // Takes the lease unless another live replica has it. If this one has, the fence stays.
  virtual absl::StatusOr<Lease> Claim(const Key& key) = 0;

  // For a moment only the `heir` can claim it, unless that is 0.
  virtual absl::Status Release(const Key& key, std::int64_t fence, ReplicaId heir) = 0;

  // Returns whether the term had run out, so that any of its leases may have been taken. After an
  // error they may have been too. This and Resign() are for one thread at a time.
  virtual absl::StatusOr<bool> Renew() = 0;

  // Ends all of its leases. From now on nothing waits for a database that is down.
  virtual absl::Status Resign() = 0;

  // Never blocks. Messages arrive in order, or not at all.
  virtual void Send(ReplicaId to, std::string message) = 0;

  // Waits a fraction of a second at most. For one thread.
  virtual absl::StatusOr<std::vector<std::string>> Receive() = 0;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_STORE_CLUSTER_H_

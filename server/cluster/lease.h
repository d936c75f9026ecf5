#ifndef THALWEG_SERVER_CLUSTER_LEASE_H_
#define THALWEG_SERVER_CLUSTER_LEASE_H_

#include <algorithm>
#include <cstdint>

#include "server/cluster/replica_message.pb.h"
#include "server/store/cluster.h"

namespace thalweg::server {

// What one session knows of who runs its solve, and its way of writing to the other replicas.
//
// The solve runs here from Occupy() until Vacate(). A lease that is lost or promised to an heir
// stays so until then.
class Lease {
 public:
  enum class Standing : std::uint8_t {
    kAway,      // The solve is not loaded. Another replica may run it.
    kLookDue,   // The same, and it is time to look in the store.
    kUnshared,  // It runs here and needs no lease: there is no cluster, or it is never stored.
    kHeld,
    kInDoubt,  // This replica's term had run out, so another may have taken the lease.
    kLost,
  };

  // `cluster` is null for a single server.
  Lease(Cluster* cluster, const Key& key, bool may_be_stored)
      : cluster_(cluster), key_(key), place_(may_be_stored ? Place::kAway : Place::kHere) {}

  Standing standing() const;
  bool is_here() const { return place_ != Place::kAway; }
  bool takes_commands() const { return place_ == Place::kHere && heir_ == 0; }
  const Key& key() const { return key_; }
  const Cluster::Lease& seen() const { return seen_; }  // at the latest look
  ReplicaId heir() const { return heir_; }              // that has asked for the lease, or 0

  // A look settles only what was asked for before it began.
  void LookSoon() { check_ = std::max(check_, Check::kLook); }
  void Doubt() { check_ = Check::kConfirm; }
  void BeginLook() { check_ = Check::kNone; }

  // Returns whether it is another lease than before. If the solve runs here, it is then lost.
  bool See(Cluster::Lease lease);

  void Occupy() { place_ = Place::kHere; }
  void Lose() { place_ = Place::kLost; }
  void PromiseTo(ReplicaId heir) { heir_ = heir; }
  void Vacate();

  void Send(ReplicaId to, stored::ReplicaMessage message) const;
  void SendToHolder(stored::ReplicaMessage message) const {
    Send(seen_.holder, std::move(message));
  }

 private:
  enum class Place : std::uint8_t { kAway, kHere, kLost };
  enum class Check : std::uint8_t { kNone, kLook, kConfirm };

  Cluster* cluster_;
  const Key& key_;
  Place place_;
  Check check_ = Check::kNone;
  Cluster::Lease seen_;
  ReplicaId heir_ = 0;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_CLUSTER_LEASE_H_

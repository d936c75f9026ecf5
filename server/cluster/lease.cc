#include "server/cluster/lease.h"

#include <utility>

namespace thalweg::server {

Lease::Standing Lease::standing() const {
  if (place_ == Place::kAway) return check_ == Check::kNone ? Standing::kAway : Standing::kLookDue;
  if (place_ == Place::kLost) return Standing::kLost;
  if (!seen_.mine) return Standing::kUnshared;
  return check_ == Check::kConfirm ? Standing::kInDoubt : Standing::kHeld;
}

bool Lease::See(Cluster::Lease lease) {
  const bool differs = lease.fence != seen_.fence;
  if (is_here() && (differs || !lease.mine)) Lose();
  seen_ = std::move(lease);
  return differs;
}

void Lease::Vacate() {
  place_ = Place::kAway;
  check_ = Check::kLook;
  seen_ = {};
  heir_ = 0;
}

void Lease::Send(ReplicaId to, stored::ReplicaMessage message) const {
  message.set_owner(key_.owner);
  message.set_session_id(key_.id);
  message.set_sender(cluster_->self());
  message.set_fence(seen_.fence);
  cluster_->Send(to, message.SerializeAsString());
}

}  // namespace thalweg::server

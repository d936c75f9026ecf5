#ifndef THALWEG_SERVER_CLUSTER_REPLICA_H_
#define THALWEG_SERVER_CLUSTER_REPLICA_H_

#include <thread>

#include "server/cluster/replica_message.pb.h"
#include "server/ops/health.h"
#include "server/store/store.h"

namespace thalweg::server {

// What a server does because it is one of several: it keeps its leases alive, delivers the others'
// messages, and takes up the detached solves that no one runs. It resigns when it is destroyed.
class Replica {
 public:
  // What it needs of this server's sessions.
  class Sessions {
   public:
    virtual ~Sessions() = default;
    virtual absl::Status TakeUp(const Key& key) = 0;
    virtual void Deliver(stored::ReplicaMessage message) = 0;
    virtual void DoubtLeases() = 0;
  };

  Replica(Store& store, Cluster& cluster, Sessions& sessions, Health& health);
  Replica(const Replica&) = delete;
  Replica& operator=(const Replica&) = delete;
  ~Replica();

 private:
  void KeepLeases(const std::stop_token& stop);
  void DeliverMessages(const std::stop_token& stop);
  void TakeUpOrphans(const std::stop_token& stop);

  Store& store_;
  Cluster& cluster_;
  Sessions& sessions_;
  Health& health_;

  bool joined_;          // the keeper's
  std::jthread keeper_;  // last, so that they are joined first
  std::jthread receiver_;
  std::jthread finder_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_CLUSTER_REPLICA_H_

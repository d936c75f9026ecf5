#ifndef THALWEG_SERVER_REPLICA_H_
#define THALWEG_SERVER_REPLICA_H_

#include <thread>

#include "server/ops/health.h"
#include "server/registry.h"
#include "server/store/cluster.h"

namespace thalweg::server {

// What a server does because it is one of several: it keeps its leases alive, delivers the others'
// letters, and takes up the detached solves that no one runs. It resigns when it is destroyed.
class Replica {
 public:
  Replica(Store& store, Cluster& cluster, Registry& registry, Health& health);
  Replica(const Replica&) = delete;
  Replica& operator=(const Replica&) = delete;
  ~Replica();

 private:
  void KeepLeases(const std::stop_token& stop);
  void DeliverLetters(const std::stop_token& stop);
  void TakeUpOrphans(const std::stop_token& stop);

  Store& store_;
  Cluster& cluster_;
  Registry& registry_;
  Health& health_;

  std::jthread keeper_;  // last, so that they are joined first
  std::jthread postman_;
  std::jthread finder_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_REPLICA_H_

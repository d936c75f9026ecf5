#ifndef THALWEG_SERVER_STORE_POSTGRES_POSTGRES_CLUSTER_H_
#define THALWEG_SERVER_STORE_POSTGRES_POSTGRES_CLUSTER_H_

#include <chrono>
#include <string>

#include "server/runtime/worker_pool.h"
#include "server/store/cluster.h"
#include "server/store/postgres/pool.h"

namespace thalweg::server::postgres {

// Leases are rows, and so are messages, which NOTIFY announces. So replicas need no way to reach
// each other.
class PostgresCluster final : public Cluster {
 public:
  // `join` makes sure of the schema, and returns a new replica's id. Renew() calls it until it has
  // succeeded once, and then opens the pool.
  using Join = std::function<absl::StatusOr<ReplicaId>()>;
  PostgresCluster(std::string url, Pool& pool, Join join, Seconds term);

  ReplicaId self() const override { return self_; }
  std::chrono::duration<double> term() const override { return term_; }

  absl::StatusOr<Lease> Claim(const Key& key) override;
  absl::Status Release(const Key& key, std::int64_t fence, ReplicaId heir) override;
  absl::StatusOr<bool> Renew() override;
  absl::Status Resign() override;
  void Send(ReplicaId to, std::string message) override;
  absl::StatusOr<std::vector<std::string>> Receive() override;

 private:
  const std::string url_;
  Pool& pool_;
  const Join join_;
  const Seconds term_;
  std::atomic<ReplicaId> self_ = 0;
  Connection renewals_;  // so that one never queues behind a large write
  std::optional<Connection> inbox_;
  Time next_look_;  // into the inbox
  WorkerPool outbox_{1};
};

}  // namespace thalweg::server::postgres

#endif  // THALWEG_SERVER_STORE_POSTGRES_POSTGRES_CLUSTER_H_

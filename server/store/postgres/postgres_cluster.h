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
  PostgresCluster(const std::string& url, Pool& pool, ReplicaId self,
                  std::chrono::duration<double> term);

  ReplicaId self() const override { return self_; }
  std::chrono::duration<double> term() const override { return term_; }

  absl::StatusOr<Lease> Claim(const Key& key) override;
  absl::Status Release(const Key& key, std::int64_t fence, ReplicaId heir) override;
  absl::StatusOr<bool> Renew() override;
  absl::Status Resign() override;
  void Send(ReplicaId to, std::string message) override;
  absl::StatusOr<std::vector<std::string>> Receive() override;

 private:
  Pool& pool_;
  ReplicaId self_;
  std::chrono::duration<double> term_;
  Pool renewals_;  // so that one never queues behind a large write
  Connection inbox_;
  WorkerPool outbox_{1};
};

}  // namespace thalweg::server::postgres

#endif  // THALWEG_SERVER_STORE_POSTGRES_POSTGRES_CLUSTER_H_

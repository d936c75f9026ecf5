#ifndef THALWEG_TESTS_SUPPORT_FAKE_CLUSTER_H_
#define THALWEG_TESTS_SUPPORT_FAKE_CLUSTER_H_

#include <string>
#include <utility>
#include <vector>

#include "server/cluster/replica_message.pb.h"
#include "server/store/cluster.h"

namespace thalweg::server {

// Replica 1 of a cluster in which nothing happens. It keeps the messages that it is to send.
class FakeCluster final : public Cluster {
 public:
  ReplicaId self() const override { return 1; }
  std::chrono::duration<double> term() const override { return std::chrono::seconds(1); }
  absl::StatusOr<Lease> Claim(const Key& /*key*/) override { return Lease(); }
  absl::Status Release(const Key& /*key*/, std::int64_t /*fence*/, ReplicaId /*heir*/) override {
    return absl::OkStatus();
  }
  absl::StatusOr<bool> Renew() override { return false; }
  absl::Status Resign() override { return absl::OkStatus(); }
  absl::StatusOr<std::vector<std::string>> Receive() override { return std::vector<std::string>(); }
  void Send(ReplicaId to, std::string message) override {
    sent.emplace_back(to, stored::ReplicaMessage()).second.ParseFromString(message);
  }

  std::vector<std::pair<ReplicaId, stored::ReplicaMessage>> sent;
};

}  // namespace thalweg::server

#endif  // THALWEG_TESTS_SUPPORT_FAKE_CLUSTER_H_

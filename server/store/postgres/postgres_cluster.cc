#include "server/store/postgres/postgres_cluster.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "server/ops/guard.h"

namespace thalweg::server::postgres {

namespace {

constexpr std::chrono::milliseconds kLongestWait(200);

// By then its sender has written another.
constexpr std::chrono::seconds kStaleMessage(5);

}  // namespace

PostgresCluster::PostgresCluster(const std::string& url, Pool& pool, ReplicaId self,
                                 std::chrono::duration<double> term)
    : pool_(pool),
      self_(self),
      term_(term),
      renewals_(url, 1),
      // It wakes itself, for what came while it was not listening.
      inbox_(url, absl::StrCat("LISTEN thalweg_", self, "; NOTIFY thalweg_", self)) {
  renewals_.StopWaiting();
}

absl::StatusOr<Cluster::Lease> PostgresCluster::Claim(const Key& key) {
  const absl::StatusOr<Rows> rows = pool_.Query(
      "SELECT replica, fence, (SELECT summary FROM records WHERE owner = $1 AND kind = 1 AND "
      "id = $2 AND replica <> $3) FROM claim($1, $2, $3)",
      {key.owner, key.id, self_});
  THALWEG_RETURN_IF_ERROR(rows.status());
  const ReplicaId holder = rows->Integer(0, 0);
  return Lease{holder == self_, holder, rows->Integer(0, 1), std::string(rows->Bytes(0, 2))};
}

absl::Status PostgresCluster::Release(const Key& key, std::int64_t fence, ReplicaId heir) {
  return pool_.Query("SELECT release($1, $2, $3, $4, $5)", {key.owner, key.id, self_, fence, heir})
      .status();
}

absl::StatusOr<bool> PostgresCluster::Renew() {
  constexpr char kRenew[] = "SELECT renew($1, $2)";
  const Values values = {self_, std::lround(1000 * term_.count())};
  const absl::StatusOr<Rows> rows = renewals_.QueryOnce(kRenew, values);
  if (rows.ok()) return rows->Integer(0, 0) != 0;
  // The answer that was lost may have said that it was late.
  THALWEG_RETURN_IF_ERROR(renewals_.QueryOnce(kRenew, values).status());
  return true;
}

absl::Status PostgresCluster::Resign() {
  pool_.StopWaiting();
  return renewals_.Query("DELETE FROM replicas WHERE number = $1", {self_}).status();
}

void PostgresCluster::Send(ReplicaId to, std::string message) {
  const auto deadline = std::chrono::steady_clock::now() + kStaleMessage;
  outbox_.Post([this, to, deadline, message = std::move(message)] {
    if (std::chrono::steady_clock::now() > deadline) return;
    Guard([&] {
      return pool_
          .QueryOnce(
              "WITH sent AS (INSERT INTO letters (replica, bytes) VALUES ($1, $2)) "
              "SELECT skip_flush(), pg_notify('thalweg_' || $1, '')",
              {to, message})
          .status();
    }).IgnoreError();
  });
}

absl::StatusOr<std::vector<std::string>> PostgresCluster::Receive() {
  const absl::StatusOr<bool> notified = inbox_.AwaitNotification(kLongestWait);
  THALWEG_RETURN_IF_ERROR(notified.status());
  std::vector<std::string> messages;
  if (!*notified) return messages;
  const absl::StatusOr<Rows> rows = inbox_.Query(
      "WITH taken AS (DELETE FROM letters WHERE replica = $1 RETURNING number, bytes) "
      "SELECT bytes, skip_flush() FROM taken ORDER BY number",
      {self_});
  THALWEG_RETURN_IF_ERROR(rows.status());
  for (int row = 0; row < rows->size(); ++row) messages.emplace_back(rows->Bytes(row, 0));
  return messages;
}

}  // namespace thalweg::server::postgres

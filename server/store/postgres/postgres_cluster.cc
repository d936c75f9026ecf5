#include "server/store/postgres/postgres_cluster.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "server/ops/guard.h"
#include "server/runtime/errors.h"

namespace thalweg::server::postgres {

namespace {

constexpr std::chrono::milliseconds kLongestWait(200);

// By then its sender has written another.
constexpr std::chrono::seconds kStaleMessage(5);

// A renewal that takes longer than the term is of no use.
Seconds PatienceFor(Seconds term) {
  return std::clamp<Seconds>(term, std::chrono::seconds(2), Connection::kPatience);
}

}  // namespace

PostgresCluster::PostgresCluster(std::string url, Pool& pool, Join join, Seconds term)
    : url_(std::move(url)),
      pool_(pool),
      join_(std::move(join)),
      term_(term),
      renewals_(url_, "", PatienceFor(term)) {}

absl::StatusOr<Cluster::Lease> PostgresCluster::Claim(const Key& key) {
  if (self() == 0) return NotJoined();
  const absl::StatusOr<Rows> rows = pool_.Query(
      "SELECT replica, fence, (SELECT summary FROM records WHERE owner = $1 AND kind = 1 AND "
      "id = $2 AND replica <> $3) FROM claim($1, $2, $3)",
      {key.owner, key.id, self()});
  THALWEG_RETURN_IF_ERROR(rows.status());
  const ReplicaId holder = rows->Integer(0, 0);
  return Lease{holder == self(), holder, rows->Integer(0, 1), std::string(rows->Bytes(0, 2))};
}

absl::Status PostgresCluster::Release(const Key& key, std::int64_t fence, ReplicaId heir) {
  return pool_.Query("SELECT release($1, $2, $3, $4, $5)", {key.owner, key.id, self(), fence, heir})
      .status();
}

absl::StatusOr<bool> PostgresCluster::Renew() {
  if (self() == 0) {
    const absl::StatusOr<ReplicaId> id = join_();
    THALWEG_RETURN_IF_ERROR(id.status());
    self_ = *id;
  }
  const absl::StatusOr<Rows> rows =
      renewals_.Query("SELECT renew($1, $2)", {self(), std::lround(1000 * term_.count())});
  THALWEG_RETURN_IF_ERROR(rows.status());
  pool_.Open();
  return rows->Integer(0, 0) != 0;
}

absl::Status PostgresCluster::Resign() {
  pool_.StopWaiting();
  if (self() == 0) return absl::OkStatus();
  return renewals_.Query("DELETE FROM replicas WHERE number = $1", {self()}).status();
}

void PostgresCluster::Send(ReplicaId to, std::string message) {
  const auto deadline = std::chrono::steady_clock::now() + kStaleMessage;
  outbox_.Post(/*user=*/"", [this, to, deadline, message = std::move(message)] {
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
  if (self() == 0) return NotJoined();
  if (!inbox_) {
    // It wakes itself, for what came while it was not listening.
    inbox_.emplace(url_, absl::StrCat("LISTEN thalweg_", self(), "; NOTIFY thalweg_", self()),
                   PatienceFor(term_));
  }
  const absl::StatusOr<bool> notified = inbox_->AwaitNotification(kLongestWait);
  THALWEG_RETURN_IF_ERROR(notified.status());
  std::vector<std::string> messages;
  // Only a statement shows that a quiet connection leads to a database that hangs.
  if (!*notified && Clock::now() < next_look_) return messages;
  next_look_ = Clock::now() + kStaleMessage;
  const absl::StatusOr<Rows> rows = inbox_->Query(
      "WITH taken AS (DELETE FROM letters WHERE replica = $1 RETURNING number, bytes) "
      "SELECT bytes, skip_flush() FROM taken ORDER BY number",
      {self()});
  THALWEG_RETURN_IF_ERROR(rows.status());
  for (int row = 0; row < rows->size(); ++row) messages.emplace_back(rows->Bytes(row, 0));
  return messages;
}

}  // namespace thalweg::server::postgres

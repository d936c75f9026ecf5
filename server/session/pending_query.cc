#include "server/session/pending_query.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "server/ops/metrics.h"

namespace thalweg::server {

void PendingQuery::Open(Stage stage, const Engine::Query& query, Time now) {
  stage_ = stage;
  id_ = query.message.id();
  fingerprint_ = query.fingerprint;
  asked_ = now;
  sum_.reset();
}

void PendingQuery::AskClient(Engine::Query query, Time now) {
  Open(Stage::kUnsent, query, now);
  for_client_ = std::move(query.message);
}

std::shared_ptr<const Question> PendingQuery::AskShards(Engine::Query query, int shards,
                                                        std::int64_t dimension, Time now) {
  Open(Stage::kWithShards, query, now);
  // The same point can be asked twice, and a ticket is never 0.
  const std::uint64_t ticket = (fingerprint_ ^ (id_ << 1)) | 1;
  auto question = std::make_shared<Question>(Question{std::move(query.message), ticket});
  sum_ = std::make_shared<ShardSum>(question, shards, dimension);
  return question;
}

v1::Query PendingQuery::Send(bool keep) {
  stage_ = Stage::kWithClient;
  return keep ? v1::Query(for_client_) : std::move(for_client_);
}

void PendingQuery::SendAgain() {
  if (stage_ == Stage::kWithClient) stage_ = Stage::kUnsent;
}

absl::StatusOr<bool> PendingQuery::Awaits(std::uint64_t id) const {
  if (id > 0 && id <= id_) return id == id_ && stage_ == Stage::kWithClient;
  return core::Refusal(
      absl::StatusCode::kInvalidArgument, "UNKNOWN_QUERY", "answer.query_id",
      absl::StrCat("query ", id, " was never sent; ", id_, " have been, numbered from 1"));
}

void PendingQuery::Answer(v1::Answer answer, Time now) {
  metrics::ObserveRoundTrip(now - asked_);
  waited_ = now - asked_;
  auto entry = std::make_shared<stored::Journal::Entry>();
  *entry->mutable_answer() = std::move(answer);
  entry->set_fingerprint(fingerprint_);
  answer_ = std::move(entry);
  for_client_ = {};
  stage_ = Stage::kAnswered;
}

void PendingQuery::AddShare(Share share, Time now) {
  if (sum_->Add(std::move(share))) Answer({}, now);
}

PendingQuery::Answered PendingQuery::TakeAnswer() {
  if (stage_ != Stage::kAnswered) return {};
  stage_ = Stage::kNone;
  return {std::move(answer_), std::move(sum_), waited_};
}

void PendingQuery::Withdraw() {
  if (!is_open()) return;
  stage_ = Stage::kNone;
  for_client_ = {};
  sum_.reset();
}

}  // namespace thalweg::server

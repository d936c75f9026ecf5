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
  calls_ = query.message.calls_size();
  seconds_left_ = query.seconds_left;
  part_bytes_ = static_cast<std::int64_t>(query.message.partial().ByteSizeLong());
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
  parts_.clear();
  for_client_ = {};
  stage_ = Stage::kAnswered;
}

const v1::PartialAnswer& PendingQuery::AddPart(v1::PartialAnswer part, std::int64_t most_bytes,
                                               Time now) {
  auto entry = std::make_shared<stored::Journal::Entry>();
  entry->mutable_answer()->set_query_id(id_);
  entry->mutable_part()->set_query_id(id_);
  entry->set_fingerprint(fingerprint_);
  auto& known = *for_client_.mutable_partial()->mutable_replies();
  for (auto& [position, reply] : *part.mutable_replies()) {
    if (position >= calls_ || known.contains(position)) continue;
    part_bytes_ += static_cast<std::int64_t>(reply.ByteSizeLong());
    if (part_bytes_ > most_bytes) break;
    known[position] = reply;
    (*entry->mutable_part()->mutable_replies())[position] = std::move(reply);
  }
  if (Seconds(now - asked_).count() >= seconds_left_) {
    waited_ = now - asked_;
    stage_ = Stage::kAnswered;
  }
  if (entry->part().replies().empty()) return v1::PartialAnswer::default_instance();
  return parts_.emplace_back(std::move(entry))->part();
}

void PendingQuery::AddShare(Share share, Time now) {
  if (sum_->Add(std::move(share))) Answer({}, now);
}

PendingQuery::Answered PendingQuery::TakeAnswer() {
  if (stage_ != Stage::kAnswered) return {};
  stage_ = Stage::kNone;
  const bool is_overdue = answer_ == nullptr;
  return {std::move(answer_), std::move(sum_), waited_, is_overdue};
}

void PendingQuery::Withdraw() {
  if (!is_open()) return;
  stage_ = Stage::kNone;
  for_client_ = {};
  sum_.reset();
}

}  // namespace thalweg::server

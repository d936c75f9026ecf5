// A session's dealings with the workers of its shards, be they on this replica or another.

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/refusal.h"
#include "server/ops/log.h"
#include "server/session.h"

namespace thalweg::server {

namespace {

using core::Clock;

constexpr std::chrono::seconds kRollCallInterval(1);

stored::Letter AboutShard(int shard, std::uint64_t ticket) {
  stored::Letter letter;
  letter.mutable_worker()->set_shard(shard);
  letter.mutable_worker()->set_ticket(ticket);
  return letter;
}

}  // namespace

void Session::Apply(Join join, Lock& lock) {
  absl::Status refusal = closing_ ? ShuttingDown() : failure_;
  if (!exists_) refusal.Update(UnknownSession());
  if (head_.shards() <= 0) refusal.Update(core::Incompatible("join", "this solve has no shards"));
  if (join.shard < 0 || join.shard >= head_.shards()) {
    refusal.Update(core::InvalidField(
        "join.shard",
        absl::StrCat("is ", join.shard, ", but the solve's go from 0 to ", head_.shards() - 1)));
  }
  if (!refusal.ok()) return lock.Dismiss(std::move(join.listener), refusal);
  Log(Level::kInfo, key_, "worker_joined", "has a new worker", {{"shard", join.shard}});
  crew_.Add({.shard = join.shard, .stream = join.listener, .heard = Clock::now()});
  next_roll_call_ = {};
  lock.Later([listener = join.listener] { listener->Admit(); });
}

bool Session::NextForWorker(Crew::Worker& worker, v1::ServerMessage& message) {
  if (log_.last() == 0 || resume_ || withholds()) return false;
  message.set_events(1);
  if (!std::exchange(worker.greeted, true)) {
    *message.mutable_opened() = info_.opened();
  } else if (finished()) {
    *message.mutable_result() = *log_.result();
  } else if (const Crew::Open question = crew_.TakeDue(worker)) {
    *message.mutable_query() = question->query;
  }
  return message.kind_case() != v1::ServerMessage::KIND_NOT_SET;
}

void Session::HearWorker(Crew::Worker& worker, v1::Answer answer, Lock& lock) {
  worker.heard = Clock::now();
  if (worker.ticket == 0 || answer.query_id() != worker.query_id) return;
  const std::uint64_t ticket = std::exchange(worker.ticket, 0);
  if (!crew_.Settle(worker.shard, ticket)) {
    lock.Later([stream = worker.stream] { stream->Wake(); });  // A later question may be open.
  } else if (loaded_) {
    TakeShare(worker.shard, std::move(answer));
  } else {
    stored::Letter letter = AboutShard(worker.shard, ticket);
    *letter.mutable_worker()->mutable_answer() = std::move(answer);
    Send(lease_.holder, letter);
  }
}

void Session::HearWorker(ReplicaId replica, stored::Letter::Worker& report, Lock& lock) {
  const int shard = report.shard();
  if (shard < 0 || shard >= head_.shards() || finished() || closing_) return;
  if (report.gone()) {
    crew_.Remove(
        [&](const Crew::Worker& own) { return own.replica == replica && own.shard == shard; });
    return WakeWorkers(lock);
  }
  Crew::Worker* worker = crew_.Find(replica, shard);
  if (worker == nullptr) worker = &crew_.Add({.shard = shard, .replica = replica});
  worker->heard = Clock::now();
  if (report.has_answer()) {
    if (crew_.Settle(shard, report.ticket())) TakeShare(shard, std::move(*report.mutable_answer()));
    return;
  }
  // If the question or its answer was lost, this has it sent again.
  worker->ticket = report.ticket();
  SendQuestion(*worker);
}

void Session::AskShards(Engine::Query& query) {
  // The same point can be asked twice, and a ticket is never 0.
  const std::uint64_t ticket = (query.fingerprint ^ (query.message.id() << 1)) | 1;
  const auto question = std::make_shared<Question>(Question{std::move(query.message), ticket});
  tally_ = std::make_shared<Tally>(question, head_.shards(), info_.opened().dimension());
  for (int shard = 0; shard < head_.shards(); ++shard) crew_.Ask(shard, question);
}

void Session::TakeShare(int shard, v1::Answer answer) {
  if (stop_ || !tally_) return;
  if (answer.has_error()) {
    return RequestStop({core::StopReason::kOracleError,
                        absl::StrCat("the oracle of shard ", shard, " failed: ", answer.error())});
  }
  if (tally_->Add(shard, std::move(answer))) CloseQuery({});
}

void Session::SendQuestion(Crew::Worker& worker) {
  const Crew::Open question = crew_.TakeDue(worker);
  if (!question) return;
  stored::Letter letter;
  letter.mutable_question()->set_shard(worker.shard);
  letter.mutable_question()->set_ticket(question->ticket);
  *letter.mutable_question()->mutable_query() = question->query;
  Send(worker.replica, letter);
}

void Session::WakeWorkers(Lock& lock) {
  for (Crew::Worker& worker : crew_.workers()) {
    worker.stream ? lock.Later([stream = worker.stream] { stream->Wake(); }) : SendQuestion(worker);
  }
}

void Session::ReportWorkers() {
  if (finished() || Clock::now() < next_roll_call_) return;
  next_roll_call_ = Clock::now() + kRollCallInterval;
  for (const int shard : crew_.shards()) {
    stored::Letter letter = AboutShard(shard, crew_.OpenTicket(shard));
    Send(lease_.holder, letter);
  }
}

void Session::DropWorkers(absl::FunctionRef<bool(const Crew::Worker&)> leaves,
                          const absl::Status& status, Lock& lock) {
  const std::vector<Crew::Worker> removed = crew_.Remove(leaves);
  if (removed.empty()) return;
  const std::set<int> served = crew_.shards();
  for (const Crew::Worker& worker : removed) {
    if (!worker.stream) continue;
    lock.Dismiss(worker.stream, status);
    if (finished()) continue;
    Log(Level::kInfo, key_, "worker_left", "has lost a worker", {{"shard", worker.shard}});
    if (lease_.mine || lease_.holder == 0 || served.contains(worker.shard)) continue;
    stored::Letter letter = AboutShard(worker.shard, 0);
    letter.mutable_worker()->set_gone(true);
    Send(lease_.holder, letter);
  }
  WakeWorkers(lock);
}

}  // namespace thalweg::server

#include "server/shards/shard_workers.h"

#include <algorithm>
#include <utility>

#include "server/ops/log.h"

namespace thalweg::server {

namespace {

stored::ReplicaMessage AboutShard(int shard, std::uint64_t ticket) {
  stored::ReplicaMessage message;
  message.mutable_worker()->set_shard(shard);
  message.mutable_worker()->set_ticket(ticket);
  return message;
}

}  // namespace

bool ShardWorkers::Worker::IsSilent(Time now) const {
  // A client sends a heartbeat every 20 s, and a replica a report every second.
  return now > heard + std::chrono::seconds(stream ? 65 : 4);
}

void ShardWorkers::Join(int shard, std::shared_ptr<Listener> stream, Time now) {
  Log(Level::kInfo, lease_.key(), "worker_joined", "has a new worker", {{"shard", shard}});
  notices_.Add(stream, &Listener::Admit);
  workers_.push_back({.shard = shard, .stream = std::move(stream), .heard = now});
  next_report_ = {};
}

ShardWorkers::Worker* ShardWorkers::Find(const Listener& stream) {
  const auto found = std::ranges::find_if(
      workers_, [&](const Worker& worker) { return worker.stream.get() == &stream; });
  return found == workers_.end() ? nullptr : &*found;
}

const ShardWorkers::Worker* ShardWorkers::Newest(int shard) const {
  const auto found = std::ranges::find(workers_.rbegin(), workers_.rend(), shard, &Worker::shard);
  return found == workers_.rend() ? nullptr : &*found;
}

bool ShardWorkers::Cover(int shards) const {
  for (int shard = 0; shard < shards; ++shard) {
    if (Newest(shard) == nullptr) return false;
  }
  return true;
}

void ShardWorkers::Drop(absl::FunctionRef<bool(const Worker&)> leaves, const absl::Status& status,
                        bool over) {
  std::vector<Worker> gone;
  std::ranges::copy_if(workers_, std::back_inserter(gone), leaves);
  if (std::erase_if(workers_, leaves) == 0) return;
  for (const Worker& worker : gone) {
    if (!worker.stream) continue;
    notices_.Add(worker.stream, &Listener::Dismiss, status);
    if (over) continue;
    Log(Level::kInfo, lease_.key(), "worker_left", "has lost a worker", {{"shard", worker.shard}});
    if (lease_.seen().mine || lease_.seen().holder == 0 || Newest(worker.shard)) continue;
    stored::ReplicaMessage message = AboutShard(worker.shard, 0);
    message.mutable_worker()->set_gone(true);
    lease_.SendToHolder(std::move(message));
  }
  WakeAll();
}

void ShardWorkers::ForgetReplicas() {
  std::erase_if(workers_, [](const Worker& worker) { return !worker.stream; });
}

void ShardWorkers::Ask(int shard, std::shared_ptr<const Question> question) {
  open_[shard] = std::move(question);
}

void ShardWorkers::WithdrawQuestions() {
  open_.clear();
  next_report_ = {};
}

std::uint64_t ShardWorkers::OpenTicket(int shard) const {
  const auto found = open_.find(shard);
  return found == open_.end() ? 0 : found->second->ticket;
}

bool ShardWorkers::Settle(int shard, std::uint64_t ticket) {
  return ticket != 0 && OpenTicket(shard) == ticket && open_.erase(shard) > 0;
}

const Question* ShardWorkers::TakeDue(Worker& worker) {
  const std::uint64_t ticket = OpenTicket(worker.shard);
  // A stream has one query at a time, so that it is never in doubt which one an answer is for.
  const bool busy = worker.stream ? worker.ticket != 0 : worker.ticket == ticket;
  if (ticket == 0 || busy || Newest(worker.shard) != &worker) return nullptr;
  const Question& question = *open_[worker.shard];
  worker.ticket = ticket;
  worker.query_id = question.query.id();
  return &question;
}

std::optional<Share> ShardWorkers::Hear(Worker& worker, v1::Answer answer, Time now) {
  worker.heard = now;
  if (worker.ticket == 0 || answer.query_id() != worker.query_id) return std::nullopt;
  const std::uint64_t ticket = std::exchange(worker.ticket, 0);
  if (!Settle(worker.shard, ticket)) {
    Wake(worker);  // A later question may be open.
  } else if (lease_.is_here()) {
    return Share{worker.shard, std::move(answer)};
  } else {
    stored::ReplicaMessage message = AboutShard(worker.shard, ticket);
    *message.mutable_worker()->mutable_answer() = std::move(answer);
    lease_.SendToHolder(std::move(message));
  }
  return std::nullopt;
}

std::optional<Share> ShardWorkers::Hear(ReplicaId replica, stored::ReplicaMessage::Worker report,
                                        Time now) {
  const int shard = report.shard();
  const auto is_it = [&](const Worker& own) {
    return own.replica == replica && own.shard == shard;
  };
  if (report.gone()) {
    Drop(is_it, absl::OkStatus(), /*over=*/false);
    return std::nullopt;
  }
  auto worker = std::ranges::find_if(workers_, is_it);
  if (worker == workers_.end())
    worker = workers_.insert(worker, {.shard = shard, .replica = replica});
  worker->heard = now;
  if (!report.has_answer()) {
    // If the question or its answer was lost, this has it sent again.
    worker->ticket = report.ticket();
    Wake(*worker);
  } else if (Settle(shard, report.ticket())) {
    return Share{shard, std::move(*report.mutable_answer())};
  }
  return std::nullopt;
}

void ShardWorkers::Wake(Worker& worker) {
  if (worker.stream) return notices_.Add(worker.stream, &Listener::Wake);
  const Question* const question = TakeDue(worker);
  if (question == nullptr) return;
  stored::ReplicaMessage message;
  message.mutable_question()->set_shard(worker.shard);
  message.mutable_question()->set_ticket(question->ticket);
  *message.mutable_question()->mutable_query() = question->query;
  lease_.Send(worker.replica, std::move(message));
}

void ShardWorkers::WakeAll() {
  for (Worker& worker : workers_) Wake(worker);
}

void ShardWorkers::Report(Time now) {
  if (now < next_report_) return;
  next_report_ = now + std::chrono::seconds(1);
  for (const Worker& worker : workers_) {
    if (Newest(worker.shard) != &worker) continue;
    lease_.SendToHolder(AboutShard(worker.shard, OpenTicket(worker.shard)));
  }
}

}  // namespace thalweg::server

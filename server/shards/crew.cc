#include "server/shards/crew.h"

#include <algorithm>
#include <utility>

namespace thalweg::server {

Crew::Worker& Crew::Add(Worker worker) { return workers_.emplace_back(std::move(worker)); }

Crew::Worker* Crew::Find(const Listener& stream) {
  const auto found = std::ranges::find_if(
      workers_, [&](const Worker& worker) { return worker.stream.get() == &stream; });
  return found == workers_.end() ? nullptr : &*found;
}

Crew::Worker* Crew::Find(ReplicaId replica, int shard) {
  const auto found = std::ranges::find_if(workers_, [&](const Worker& worker) {
    return worker.replica == replica && worker.shard == shard;
  });
  return found == workers_.end() ? nullptr : &*found;
}

bool Crew::IsSilent(const Worker& worker, Time now) {
  // A client sends a heartbeat every 20 s, and a replica a letter every second.
  return now > worker.heard + std::chrono::seconds(worker.stream ? 65 : 4);
}

bool Crew::Settle(int shard, std::uint64_t ticket) {
  return ticket != 0 && OpenTicket(shard) == ticket && open_.erase(shard) > 0;
}

std::uint64_t Crew::OpenTicket(int shard) const {
  const auto found = open_.find(shard);
  return found == open_.end() ? 0 : found->second->ticket;
}

Crew::Open Crew::TakeDue(Worker& worker) {
  const std::uint64_t ticket = OpenTicket(worker.shard);
  // A stream has one query at a time, so that it is never in doubt which one an answer is for.
  const bool busy = worker.stream ? worker.ticket != 0 : worker.ticket == ticket;
  if (ticket == 0 || busy) return nullptr;
  const auto newest = std::find_if(workers_.rbegin(), workers_.rend(), [&](const Worker& other) {
    return other.shard == worker.shard;
  });
  if (&*newest != &worker) return nullptr;
  const Open& question = open_[worker.shard];
  worker.ticket = ticket;
  worker.query_id = question->query.id();
  return question;
}

std::set<int> Crew::shards() const {
  std::set<int> shards;
  for (const Worker& worker : workers_) shards.insert(worker.shard);
  return shards;
}

}  // namespace thalweg::server

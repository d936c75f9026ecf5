#ifndef THALWEG_SERVER_SHARDS_CREW_H_
#define THALWEG_SERVER_SHARDS_CREW_H_

#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <set>
#include <vector>

#include "server/listener.h"
#include "server/store/cluster.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// A query for shards. Two with the same ticket ask the same, whichever replica made them.
struct Question {
  v1::Query query;
  std::uint64_t ticket = 0;
};

// The workers of one solve, and what each shard is being asked. A shard's newest worker gets its
// question, and the others stand by. It does no I/O, and has no lock of its own.
class Crew {
 public:
  using Time = std::chrono::steady_clock::time_point;
  using Open = std::shared_ptr<const Question>;

  // A stream to this server, or else another replica that has such a stream.
  struct Worker {
    int shard = 0;
    std::shared_ptr<Listener> stream{};
    ReplicaId replica = 0;
    Time heard{};
    bool greeted = false;  // It has been sent `opened`.

    // Of the question that it has been sent and has not answered, or 0.
    std::uint64_t ticket = 0;
    std::uint64_t query_id = 0;
  };

  // References to workers last until the next call that adds or removes one.
  Worker& Add(Worker worker);
  Worker* Find(const Listener& stream);
  Worker* Find(ReplicaId replica, int shard);

  template <class Predicate>
  std::vector<Worker> Remove(const Predicate& leaves) {
    std::vector<Worker> removed;
    std::erase_if(workers_, [&](const Worker& worker) {
      if (leaves(worker)) removed.push_back(worker);
      return leaves(worker);
    });
    return removed;
  }

  // Whether it has missed three of the signs of life that its kind gives.
  static bool IsSilent(const Worker& worker, Time now);

  void Ask(int shard, Open question) { open_[shard] = std::move(question); }
  void WithdrawQuestions() { open_.clear(); }

  // Closes the shard's question if it has this ticket.
  bool Settle(int shard, std::uint64_t ticket);

  // Of the shard's question, or 0.
  std::uint64_t OpenTicket(int shard) const;

  // What is to be sent to it now, if anything. It then counts as sent.
  Open TakeDue(Worker& worker);

  bool empty() const { return workers_.empty(); }
  std::vector<Worker>& workers() { return workers_; }
  std::set<int> shards() const;  // that have a worker

 private:
  std::vector<Worker> workers_;  // the newest last
  std::map<int, Open> open_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SHARDS_CREW_H_

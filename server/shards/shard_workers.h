#ifndef THALWEG_SERVER_SHARDS_SHARD_WORKERS_H_
#define THALWEG_SERVER_SHARDS_SHARD_WORKERS_H_

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "server/cluster/lease.h"
#include "server/runtime/clock.h"
#include "server/runtime/listener.h"
#include "server/shards/shard_sum.h"

namespace thalweg::server {

// The workers of one solve, and what each shard is being asked. A shard's newest worker gets its
// question and the others stand by, and each question takes at most one answer.
//
// Where another replica holds the solve, this relays questions and answers. There, the whole
// replica counts as one worker for each shard that it serves.
class ShardWorkers {
 public:
  struct Worker {
    int shard = 0;
    std::shared_ptr<Listener> stream{};  // null for another replica
    ReplicaId replica = 0;
    Time heard{};
    bool greeted = false;  // It has been sent `opened`.

    // Of the question that it has been sent and has not answered, or 0.
    std::uint64_t ticket = 0;
    std::uint64_t query_id = 0;

    // Whether it has missed three of the signs of life that its kind gives.
    bool IsSilent(Time now) const;
  };

  ShardWorkers(const Lease& lease, Notices& notices) : lease_(lease), notices_(notices) {}

  bool empty() const { return workers_.empty(); }
  bool Cover(int shards) const;  // Whether each has one.
  void Join(int shard, std::shared_ptr<Listener> stream, Time now);

  // Null if it is no worker. The pointer lasts until a worker comes or goes.
  Worker* Find(const Listener& stream);

  // Once the solve is `over`, their leaving is not reported.
  void Drop(absl::FunctionRef<bool(const Worker&)> leaves, const absl::Status& status, bool over);
  void ForgetReplicas();

  void Ask(int shard, std::shared_ptr<const Question> question);
  void WithdrawQuestions();

  // Of the shard's open question, or 0.
  std::uint64_t OpenTicket(int shard) const;

  // The question that is to be sent to it now, if any. It then counts as sent.
  const Question* TakeDue(Worker& worker);

  // These return the answer if it is to an open question, and the solve runs here.
  std::optional<Share> Hear(Worker& worker, v1::Answer answer, Time now);
  std::optional<Share> Hear(ReplicaId replica, stored::ReplicaMessage::Worker report, Time now);

  // Has each worker look for its question.
  void WakeAll();

  // Tells the holder which shards have a worker here, at most once a second.
  void Report(Time now);

 private:
  bool Settle(int shard, std::uint64_t ticket);
  const Worker* Newest(int shard) const;
  void Wake(Worker& worker);

  const Lease& lease_;
  Notices& notices_;
  std::vector<Worker> workers_;  // the newest last
  std::map<int, std::shared_ptr<const Question>> open_;
  Time next_report_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SHARDS_SHARD_WORKERS_H_

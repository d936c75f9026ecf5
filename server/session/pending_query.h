#ifndef THALWEG_SERVER_SESSION_PENDING_QUERY_H_
#define THALWEG_SERVER_SESSION_PENDING_QUERY_H_

#include <memory>
#include <utility>
#include <vector>

#include "server/engine/engine.h"
#include "server/runtime/clock.h"
#include "server/shards/shard_sum.h"

namespace thalweg::server {

// The one query that a solve may have open, from the turn that asks it to the turn that takes its
// answer. It takes one answer, and keeps that until a turn has it. So it does with the parts that
// come before.
class PendingQuery {
 public:
  enum class Stage : std::uint8_t { kNone, kUnsent, kWithClient, kWithShards, kAnswered };

  struct Answered {
    JournalEntry entry;
    std::shared_ptr<const ShardSum> sum;  // if the entry is yet to be filled in from that
    Seconds waited{};
    bool is_overdue = false;  // The time limit has passed, and there is no entry.
  };

  Stage stage() const { return stage_; }
  bool is_open() const { return stage_ != Stage::kNone && stage_ != Stage::kAnswered; }
  bool needs_client() const { return stage_ == Stage::kUnsent || stage_ == Stage::kWithClient; }

  void AskClient(Engine::Query query, Time now);
  std::shared_ptr<const Question> AskShards(Engine::Query query, int shards, std::int64_t dimension,
                                            Time now);

  // While it is unsent. Only one that is kept can be sent again, to a new client.
  v1::Query Send(bool keep);
  void SendAgain();
  const v1::Query& kept() const { return for_client_; }

  // Whether the client's answer with this id is awaited. An id that was never sent is an error.
  absl::StatusOr<bool> Awaits(std::uint64_t id) const;

  // While it is with the client, and while it is with the shards.
  void Answer(v1::Answer answer, Time now);
  void AddShare(Share share, Time now);

  // While it is with the client. It keeps the new replies, for as long as all have at most
  // `most_bytes`, and returns those. A part that comes after the time limit closes the query.
  const v1::PartialAnswer& AddPart(v1::PartialAnswer part, std::int64_t most_bytes, Time now);

  // Those that no turn has had yet.
  bool has_new_parts() const { return !parts_.empty(); }
  std::vector<JournalEntry> TakeParts() { return std::exchange(parts_, {}); }

  // Empty unless it is answered.
  Answered TakeAnswer();

  // An answer that has come stays.
  void Withdraw();

 private:
  void Open(Stage stage, const Engine::Query& query, Time now);

  Stage stage_ = Stage::kNone;
  std::uint64_t id_ = 0;  // of the latest query, like the next two
  std::uint64_t fingerprint_ = 0;
  Time asked_;
  Seconds waited_{};  // for its answer
  v1::Query for_client_;
  std::shared_ptr<ShardSum> sum_;
  JournalEntry answer_;

  std::uint32_t calls_ = 0;
  double seconds_left_ = 0;  // when it was asked
  std::int64_t part_bytes_ = 0;
  std::vector<JournalEntry> parts_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_PENDING_QUERY_H_

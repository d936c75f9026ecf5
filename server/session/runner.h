#ifndef THALWEG_SERVER_SESSION_RUNNER_H_
#define THALWEG_SERVER_SESSION_RUNNER_H_

#include <atomic>
#include <memory>
#include <optional>

#include "server/engine/engine.h"
#include "server/request/memory_estimate.h"
#include "server/session/pending_query.h"
#include "server/session/recorder.h"
#include "server/session/resources.h"

namespace thalweg::server {

// The slow half of a Session: an engine, which is made when it is needed and may be released at any
// time, and the record from which it is made. Use it from one thread at a time.
//
// A solve that servers take up unasked could end one server after another. So each such attempt is
// noted in the store before it computes, and the solve is *on trial* until its next checkpoint.
// After an attempt that did not get there it runs without other large or suspect solves, and after
// three it is cancelled.
class Runner {
 public:
  struct Orders {
    PendingQuery::Answered answered;
    std::vector<JournalEntry> parts{};
    std::optional<core::Halt> stop;
    bool parks = false;  // It is wanted only up to the next checkpoint.

    bool is_unattended = false;  // Servers take it up unasked.
    std::int64_t report_every = 0;
    bool reports_best = false;
    std::int64_t largest_answer = 0;  // in bytes

    // As in Engine::Origin.
    double start_time = 0;
    Budgets budgets;
    std::string method{};
  };

  struct Output : Engine::Output {
    std::optional<v1::Result> best;  // now and then
    JournalEntry sum;                // of the shards' answers, if the orders had those
    bool journal_is_due = false;
    bool interrupted = false;  // That has ended the solve.
    absl::Status fault;        // of the server's, that has ended the solve
  };

  // `fence` is that of the solve's lease, if it has one.
  Runner(const Resources& resources, const Key& key, std::int64_t fence = 0)
      : resources_(resources), key_(key), recorder_(resources.store, key, fence) {}

  // For a solve that is not in the store.
  void Propose(v1::SolveRequest request, std::optional<v1::Lessons> lessons, bool durable);

  absl::StatusOr<std::optional<Recorder::Snapshot>> Load() { return recorder_.LoadSnapshot(); }

  // Computes for about one time slice, or else only joins the queue for memory.
  absl::Status Run(const Orders& orders, Output& output);

  // These two are for any thread. The first makes Run() leave a long projection.
  void Interrupt() { interrupted_ = true; }
  bool is_on_trial() const { return on_trial_; }

  // Whether the solve has opened and is yet to be stored, by Create().
  bool is_new() const { return !encoded_request_.empty(); }
  absl::Status Create(const Recorder::Snapshot& snapshot);

  // For parts of the answer to the open query.
  void NoteParts(const std::vector<JournalEntry>& parts);

  // A checkpoint only if the last output allows one.
  absl::Status Save(bool checkpoint, const Recorder::Snapshot& snapshot);
  absl::Status Erase();

  void Release() {
    engine_.reset();
    claim_.reset();
  }

  MemoryBudget::Standing memory() const {
    return claim_ ? claim_->standing() : MemoryBudget::Standing::kNone;
  }
  bool is_out_of_time() const { return IsWaiting(memory()) && WallTime() > deadline_; }
  bool has_engine() const { return engine_ != nullptr; }
  bool is_light() const { return engine_ && engine_->is_light(); }
  bool is_replaying() const { return engine_ && engine_->replaying(); }
  bool is_complete() const { return recorder_.is_complete(); }
  bool is_past_checkpoint() const { return engine_ && past_checkpoint_; }
  Clock::duration rebuild_time() const { return build_time_ + since_checkpoint_; }

 private:
  absl::Status Assess(const Orders& orders);
  absl::Status ClaimMemory(const Orders& orders);
  absl::Status Attempt(const Orders& orders);
  absl::Status Build(const Orders& orders);
  void EndTrial();
  void FollowNeeds(const Orders& orders);
  void End();
  void Advance(const Orders& orders, Output& output);

  const Resources& resources_;
  const Key key_;
  Recorder recorder_;
  bool durable_ = true;
  std::optional<v1::SolveRequest> proposed_;
  std::optional<v1::Lessons> lessons_;  // that came with it
  std::string encoded_request_;

  MemoryEstimate need_;
  std::int64_t bytes_ = 0;  // that it holds while it has an engine; 0 until it is assessed
  std::int64_t least_bytes_ = 0;
  std::optional<double> reserved_;  // The most doubles so far, unless its method reserves none.
  std::int64_t unread_bytes_ = 0;   // of data, which the budget counts by itself once they are read
  v1::Stopping stopping_;           // of the request
  double stage_start_ = 0;          // since 1970, like the next
  double deadline_ = core::kInfinity;
  std::optional<int> failed_attempts_;  // Empty unless this one counts too.
  std::atomic<bool> on_trial_ = false;
  std::unique_ptr<MemoryBudget::Claim> claim_;
  std::unique_ptr<Engine> engine_;
  Inputs::Blobs blobs_;  // that the store could not bring back
  std::atomic<bool> interrupted_ = false;
  bool past_checkpoint_ = false;
  Clock::duration build_time_{};
  Clock::duration since_checkpoint_{};  // spent computing
  Time next_best_;
};

// How long to wait between two best points for a client, so that copying them costs little.
Clock::duration PauseBetweenBests(std::int64_t dimension);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_RUNNER_H_

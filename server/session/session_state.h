#ifndef THALWEG_SERVER_SESSION_SESSION_STATE_H_
#define THALWEG_SERVER_SESSION_SESSION_STATE_H_

#include <memory>
#include <optional>

#include "server/session/followers.h"
#include "server/session/next_job.h"
#include "server/session/runner.h"
#include "server/session/stop_request.h"
#include "server/shards/shard_workers.h"

namespace thalweg::server {

// The parts of a session, and the few changes that concern several of them. Nothing here waits.
struct SessionState {
  // How the last turn that computed went.
  enum class Pace : std::uint8_t {
    kBrief,  // It took hardly longer than waking a thread does.
    kOrdinary,
    kHeavy,  // It took long, or left more to compute.
  };

  SessionState(const Resources& shared, const Key& name, bool may_be_stored);

  // Without what only the runner knows. Survey() adds that, so it is not for during a turn.
  Situation situation() const;
  Situation Survey() const;
  Job ChooseJob() const { return NextJob(Survey()); }

  v1::SessionInfo Info() const;

  // A result that a restart could take back is not shown yet.
  bool Withholds() const;
  bool CanBeShown() const { return (solve.opened() || is_being_set_up()) && !Withholds(); }

  // Whether it is yet to open, and will then be stored.
  bool is_being_set_up() const {
    return solve.durable() && solve.progress() == SolveRecord::Progress::kOpening;
  }

  // For when the result is sent.
  void MarkRead();

  void RequestStop(core::StopReason reason, std::string message);
  void Cancel() { RequestStop(core::StopReason::kCancelled, "the solve was cancelled"); }
  void StopIfUnanswerable();
  void TakeShare(std::optional<Share> share);

  // Makes what a turn has computed known to all who follow the solve.
  void Publish(Runner::Output output);

  // For a stop that the engine cannot carry out. Without a fallback the solve fails.
  void EndWithFallback();

  void Fail(const absl::Status& status);
  void WakeAll();
  void DismissClient(const absl::Status& status);
  void DismissWatchersAndWorkers(const absl::Status& status);
  void DismissAll(const absl::Status& status);

  // Forgets all about the solve, which another replica may have moved on. The followers stay.
  void Reset(std::optional<Recorder::Snapshot> snapshot);

  const Resources& resources;
  const Key& key;
  Situation::Life life = Situation::Life::kNew;
  Time last_active = Clock::now();

  Notices notices;
  Lease lease;
  Followers followers{notices};
  ShardWorkers workers{lease, notices};

  SolveRecord solve;
  PendingQuery query;
  StopRequest stop;
  SaveState saving;
  Pace pace = Pace::kOrdinary;
  Situation::Idleness idleness = Situation::Idleness::kActive;

  std::shared_ptr<Runner> runner;  // Only a turn may use it while there is one.
  std::optional<Time> computing_since;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_SESSION_STATE_H_

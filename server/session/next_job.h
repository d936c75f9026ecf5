// What a session does next, as pure functions of its situation.

#ifndef THALWEG_SERVER_SESSION_NEXT_JOB_H_
#define THALWEG_SERVER_SESSION_NEXT_JOB_H_

#include "server/cluster/lease.h"
#include "server/session/memory_budget.h"
#include "server/session/pending_query.h"
#include "server/session/save_state.h"
#include "server/session/solve_record.h"

namespace thalweg::server {

enum class Job : std::uint8_t {
  kNone,
  kLoad,  // Claim the lease and read the solve, or else see how its holder is doing.
  kConfirmLease,
  kErase,
  kResume,
  kCompute,
  kSave,
  kRelease,  // Free the engine, and give up the claim on memory.
  kVacate,   // Give the lease up.
};

// All that the choice of a job depends on. The defaults are those of a named solve in full flow.
struct Situation {
  enum class Life : std::uint8_t { kNew, kOpen, kClosing };  // A new one has had no command yet.
  enum class Audience : std::uint8_t { kNobody, kOnlookers, kWorkers, kClient };  // the foremost
  enum class Request : std::uint8_t { kNone, kStop, kResume, kDelete };           // the foremost
  enum class Idleness : std::uint8_t { kActive, kLull, kLong };
  enum class EngineState : std::uint8_t { kReleased, kAtCheckpoint, kPastCheckpoint };

  Life life = Life::kOpen;
  Lease::Standing lease = Lease::Standing::kUnshared;
  bool has_heir = false;
  Audience audience = Audience::kClient;
  Request request = Request::kNone;
  SolveRecord::Kind kind = SolveRecord::Kind::kNamed;
  SolveRecord::Progress progress = SolveRecord::Progress::kRunning;
  bool client_lags = false;  // It has too many iterates yet to read.
  PendingQuery::Stage query = PendingQuery::Stage::kNone;
  SaveState::Lag lag = SaveState::Lag::kNone;
  SaveState::Due due = SaveState::Due::kNothing;
  SaveState::Health saving = SaveState::Health::kWorking;
  Idleness idleness = Idleness::kActive;
  EngineState engine = EngineState::kPastCheckpoint;
  bool journal_is_complete = true;
  MemoryBudget::Standing memory = MemoryBudget::Standing::kHeld;
  bool is_out_of_time = false;  // while it waits for memory
};

// Whether the solve should make progress.
bool IsWanted(const Situation& now);

// Whether the session has a reason to stay in memory.
bool IsNeeded(const Situation& now);

// Whether it should go only as far as its next checkpoint.
bool ShouldPark(const Situation& now);

Job NextJob(const Situation& now);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_NEXT_JOB_H_

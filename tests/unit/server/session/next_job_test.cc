#include "server/session/next_job.h"

#include <vector>

#include "gtest/gtest.h"

namespace thalweg::server {
namespace {

class NextJobTest : public testing::Test {
 protected:
  using Audience = Situation::Audience;
  using Due = SaveState::Due;
  using EngineState = Situation::EngineState;
  using Health = SaveState::Health;
  using Idleness = Situation::Idleness;
  using Kind = SolveRecord::Kind;
  using Lag = SaveState::Lag;
  using Life = Situation::Life;
  using Memory = MemoryBudget::Standing;
  using Query = PendingQuery::Stage;
  using Request = Situation::Request;
  using Progress = SolveRecord::Progress;
  using Standing = Lease::Standing;

  // Each situation differs from that of a named solve in full flow as it says.
  template <class Verdict>
  struct Row {
    const char* rule;
    Situation now;
    Verdict expected;
  };
};

TEST_F(NextJobTest, TheJob) {
  const std::vector<Row<Job>> rows = {
      // Computing
      {"a wanted solve computes", {}, Job::kCompute},
      {"an unsent query waits", {.query = Query::kUnsent}, Job::kNone},
      {"an open query waits", {.query = Query::kWithShards}, Job::kNone},
      {"an answer is used even with no client",
       {.audience = Audience::kNobody, .query = Query::kAnswered},
       Job::kCompute},
      {"a client that lags holds it up", {.client_lags = true}, Job::kNone},
      {"a stop does not wait for the answer",
       {.request = Request::kStop, .query = Query::kWithClient},
       Job::kCompute},
      {"with no client it goes on to a checkpoint", {.audience = Audience::kNobody}, Job::kCompute},
      {"and rests there",
       {.audience = Audience::kNobody, .engine = EngineState::kAtCheckpoint},
       Job::kNone},
      {"workers alone do not make it wanted",
       {.audience = Audience::kWorkers, .engine = EngineState::kAtCheckpoint},
       Job::kNone},
      {"a detached solve needs no one",
       {.audience = Audience::kNobody, .kind = Kind::kDetached, .engine = EngineState::kReleased},
       Job::kCompute},
      {"but rests at shutdown",
       {.life = Life::kClosing, .kind = Kind::kDetached, .engine = EngineState::kAtCheckpoint},
       Job::kNone},
      {"a finished solve does not compute", {.progress = Progress::kFinished}, Job::kNone},
      {"nor does one that has failed",
       {.progress = Progress::kFailed, .lag = Lag::kProgress},
       Job::kNone},

      // Requests
      {"a deletion comes first",
       {.request = Request::kDelete, .due = Due::kCheckpoint},
       Job::kErase},
      {"also of a failed solve",
       {.request = Request::kDelete, .progress = Progress::kFailed},
       Job::kErase},
      {"a due save precedes a resumption",
       {.request = Request::kResume, .due = Due::kJournal},
       Job::kSave},
      {"a resumption",
       {.request = Request::kResume, .progress = Progress::kFinished},
       Job::kResume},

      // Saving
      {"a result is saved at once",
       {.progress = Progress::kFinished, .lag = Lag::kProgress},
       Job::kSave},
      {"unless the solve is never stored",
       {.kind = Kind::kUnstored, .progress = Progress::kFinished, .lag = Lag::kProgress},
       Job::kNone},
      {"a busy solve saves when its recorder says",
       {.query = Query::kWithClient, .lag = Lag::kProgress},
       Job::kNone},
      {"or in a lull",
       {.query = Query::kWithClient, .lag = Lag::kProgress, .idleness = Idleness::kLull},
       Job::kSave},
      {"a departure is saved",
       {.audience = Audience::kNobody, .query = Query::kUnsent, .lag = Lag::kSummary},
       Job::kSave},
      {"but not before the solve is",
       {.audience = Audience::kNobody,
        .progress = Progress::kOpening,
        .lag = Lag::kSummary,
        .engine = EngineState::kReleased,
        .memory = Memory::kNone},
       Job::kNone},
      {"a failed save pauses",
       {.progress = Progress::kFinished, .lag = Lag::kProgress, .saving = Health::kPausing},
       Job::kNone},
      {"and is tried again",
       {.progress = Progress::kFinished, .lag = Lag::kProgress, .saving = Health::kRetrying},
       Job::kSave},

      // Memory
      {"an idle engine is released",
       {.query = Query::kWithClient, .idleness = Idleness::kLong},
       Job::kRelease},
      {"once",
       {.query = Query::kWithClient,
        .idleness = Idleness::kLong,
        .engine = EngineState::kReleased,
        .memory = Memory::kNone},
       Job::kNone},
      {"not with unsaved work",
       {.query = Query::kWithClient,
        .lag = Lag::kProgress,
        .saving = Health::kPausing,
        .idleness = Idleness::kLong},
       Job::kNone},
      {"nor if its client would be asked again",
       {.query = Query::kWithClient, .idleness = Idleness::kLong, .journal_is_complete = false},
       Job::kNone},
      {"unless others need the memory",
       {.query = Query::kWithClient,
        .idleness = Idleness::kLong,
        .journal_is_complete = false,
        .memory = Memory::kContested},
       Job::kRelease},
      {"a lull is enough for that if nothing is lost",
       {.query = Query::kWithClient, .idleness = Idleness::kLull, .memory = Memory::kContested},
       Job::kRelease},
      {"a recalled solve goes on to a checkpoint", {.memory = Memory::kRecalled}, Job::kCompute},
      {"and makes way there",
       {.engine = EngineState::kAtCheckpoint, .memory = Memory::kRecalled},
       Job::kRelease},
      {"if that is stored",
       {.lag = Lag::kProgress, .engine = EngineState::kAtCheckpoint, .memory = Memory::kRecalled},
       Job::kCompute},
      {"a queued solve waits",
       {.engine = EngineState::kReleased, .memory = Memory::kQueued},
       Job::kNone},
      {"its last answer is saved meanwhile",
       {.lag = Lag::kProgress,
        .idleness = Idleness::kLull,
        .engine = EngineState::kReleased,
        .memory = Memory::kQueued},
       Job::kSave},
      {"a stop takes it to the front",
       {.request = Request::kStop, .engine = EngineState::kReleased, .memory = Memory::kQueued},
       Job::kCompute},
      {"where it waits",
       {.request = Request::kStop, .engine = EngineState::kReleased, .memory = Memory::kNext},
       Job::kNone},
      {"unless it has yet to open",
       {.request = Request::kStop,
        .progress = Progress::kOpening,
        .engine = EngineState::kReleased,
        .memory = Memory::kNext},
       Job::kCompute},
      {"with no client it leaves the queue",
       {.audience = Audience::kNobody, .engine = EngineState::kReleased, .memory = Memory::kQueued},
       Job::kRelease},

      // Leases
      {"another's solve is left alone", {.lease = Standing::kAway}, Job::kNone},
      {"until a look is due",
       {.lease = Standing::kLookDue, .audience = Audience::kOnlookers},
       Job::kLoad},
      {"for someone", {.lease = Standing::kLookDue, .audience = Audience::kNobody}, Job::kNone},
      {"a lost lease ends all work",
       {.lease = Standing::kLost, .request = Request::kDelete},
       Job::kVacate},
      {"a doubt is settled first",
       {.lease = Standing::kInDoubt, .due = Due::kJournal},
       Job::kConfirmLease},
      {"except at shutdown",
       {.life = Life::kClosing, .lease = Standing::kInDoubt, .due = Due::kJournal},
       Job::kSave},
      {"an heir waits for the save",
       {.lease = Standing::kHeld, .has_heir = true, .query = Query::kUnsent, .lag = Lag::kProgress},
       Job::kSave},
      {"and then gets the lease",
       {.lease = Standing::kHeld, .has_heir = true, .query = Query::kUnsent},
       Job::kVacate},
      {"a lease that no one needs is given up",
       {.lease = Standing::kHeld, .audience = Audience::kNobody, .progress = Progress::kFinished},
       Job::kVacate},
      {"but not while a client may return",
       {.lease = Standing::kHeld, .audience = Audience::kNobody, .query = Query::kUnsent},
       Job::kNone},
  };
  for (const auto& row : rows) EXPECT_EQ(NextJob(row.now), row.expected) << row.rule;
}

TEST_F(NextJobTest, WhetherTheSessionStaysInMemory) {
  constexpr Audience kNobody = Audience::kNobody;
  const std::vector<Row<bool>> rows = {
      {"before its first command",
       {.life = Life::kNew, .audience = kNobody, .progress = Progress::kAbsent},
       true},
      {"after one that found nothing", {.audience = kNobody, .progress = Progress::kAbsent}, false},
      {"while it is watched",
       {.audience = Audience::kOnlookers, .progress = Progress::kFinished},
       true},
      {"once it has finished", {.audience = kNobody, .progress = Progress::kFinished}, false},
      {"with an unsaved result",
       {.audience = kNobody, .progress = Progress::kFinished, .lag = Lag::kProgress},
       true},
      {"the same at shutdown",
       {.life = Life::kClosing, .audience = kNobody, .lag = Lag::kProgress},
       false},
      {"while its client may return", {.audience = kNobody}, true},
      {"if it cannot", {.audience = kNobody, .kind = Kind::kUnstored}, false},
      {"after a long time", {.audience = kNobody, .idleness = Idleness::kLong}, false},
      {"unless it waits for memory",
       {.audience = kNobody,
        .kind = Kind::kDetached,
        .idleness = Idleness::kLong,
        .memory = Memory::kQueued},
       true},
      {"if it runs elsewhere", {.lease = Standing::kAway, .audience = kNobody}, false},
  };
  for (const auto& row : rows) EXPECT_EQ(IsNeeded(row.now), row.expected) << row.rule;
}

}  // namespace
}  // namespace thalweg::server

#include "server/session/next_job.h"

namespace thalweg::server {

namespace {

using Audience = Situation::Audience;
using Idleness = Situation::Idleness;
using Life = Situation::Life;
using Memory = MemoryBudget::Standing;
using Request = Situation::Request;
using Progress = SolveRecord::Progress;
using Standing = Lease::Standing;

bool IsDurable(const Situation& now) { return now.kind != SolveRecord::Kind::kUnstored; }
bool IsSound(const Situation& now) { return now.progress > Progress::kFailed; }

bool ShouldCompute(const Situation& now) {
  if (now.progress == Progress::kFinished) return false;
  if (now.request == Request::kStop || now.query == PendingQuery::Stage::kAnswered) return true;
  if (now.query != PendingQuery::Stage::kNone) return false;
  if (IsWanted(now)) return !now.client_lags;
  // Without a client it still goes on to a point at which nothing is lost.
  return IsDurable(now) && now.engine == Situation::EngineState::kPastCheckpoint;
}

bool ShouldSave(const Situation& now) {
  const bool rests =
      now.progress == Progress::kFinished || !IsWanted(now) || now.idleness != Idleness::kActive;
  const bool stale = now.lag == SaveState::Lag::kProgress ||
                     (now.lag == SaveState::Lag::kSummary && now.progress != Progress::kOpening);
  return IsDurable(now) && stale && rests && now.saving != SaveState::Health::kPausing;
}

// A stop or the time limit moves a claim to the front of the queue, and a solve that has yet to
// open just ends.
bool AwaitsMemory(const Situation& now) {
  const bool can_hurry = now.memory == Memory::kQueued || now.progress == Progress::kOpening;
  return IsWaiting(now.memory) &&
         !((now.request == Request::kStop || now.is_out_of_time) && can_hurry);
}

bool ShouldMakeWay(const Situation& now) {
  return now.memory == Memory::kRecalled && now.engine == Situation::EngineState::kAtCheckpoint &&
         now.lag != SaveState::Lag::kProgress && now.request == Request::kNone;
}

bool ShouldRelease(const Situation& now) {
  if (now.engine == Situation::EngineState::kReleased) return now.memory != Memory::kNone;
  if (now.lag == SaveState::Lag::kProgress) return false;
  // With answers missing from the journal, whoever gave them would be asked again.
  const bool is_free = now.journal_is_complete || now.audience < Audience::kWorkers;
  const bool is_pressed = now.memory >= Memory::kContested;
  if (now.idleness == Idleness::kLong) return is_free || is_pressed;
  return now.idleness == Idleness::kLull && is_free && is_pressed;
}

Job NextWork(const Situation& now) {
  if (now.request == Request::kDelete) return Job::kErase;
  if (!IsSound(now)) return Job::kNone;
  if (now.due != SaveState::Due::kNothing) return Job::kSave;
  if (now.request == Request::kResume) return Job::kResume;
  if (ShouldMakeWay(now)) return Job::kRelease;
  const bool has_work = ShouldCompute(now);
  if (has_work && !AwaitsMemory(now)) return Job::kCompute;
  if (ShouldSave(now)) return Job::kSave;
  return !has_work && ShouldRelease(now) ? Job::kRelease : Job::kNone;
}

}  // namespace

bool IsWanted(const Situation& now) {
  return now.life != Life::kClosing && !now.has_heir &&
         (now.audience == Audience::kClient || now.kind == SolveRecord::Kind::kDetached);
}

bool IsNeeded(const Situation& now) {
  if (now.life == Life::kNew || now.audience != Audience::kNobody) return true;
  if (now.life == Life::kClosing || now.lease <= Standing::kLookDue) return false;
  // What could not be stored stays, for as long as there is hope that it can be.
  const bool may_go_on = now.progress != Progress::kFinished &&
                         (now.idleness != Idleness::kLong || IsWaiting(now.memory));
  return IsDurable(now) && IsSound(now) && (may_go_on || now.lag == SaveState::Lag::kProgress);
}

bool ShouldPark(const Situation& now) {
  return !IsWanted(now) ||
         (now.memory == Memory::kRecalled && now.saving == SaveState::Health::kWorking);
}

Job NextJob(const Situation& now) {
  if (now.lease == Standing::kAway) return Job::kNone;
  if (now.lease == Standing::kLookDue) {
    return now.audience == Audience::kNobody ? Job::kNone : Job::kLoad;
  }
  if (now.lease == Standing::kLost) return Job::kVacate;
  if (now.lease == Standing::kInDoubt && now.life != Life::kClosing) return Job::kConfirmLease;
  const Job work = NextWork(now);
  const bool lets_go = now.lease != Standing::kUnshared && (now.has_heir || !IsNeeded(now));
  return work == Job::kNone && lets_go ? Job::kVacate : work;
}

}  // namespace thalweg::server

#include "server/session/session.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/ops/log.h"
#include "server/runtime/errors.h"
#include "server/session/admission.h"
#include "server/session/dialogue.h"
#include "server/session/turn.h"

namespace thalweg::server {

namespace {

// Answers that wait this long for the next are stored, whatever that costs.
constexpr std::chrono::seconds kLull(1);

constexpr int kTicksPerWake = 5;
constexpr int kTicksPerLook = 2;

void Depart(SessionState& state) {
  state.DismissClient(absl::OkStatus());
  if (state.solve.finished() || state.solve.info().detached()) return;
  state.saving.Note(SaveState::Lag::kSummary);
  const char* const event = state.solve.durable() ? "suspended" : "dropped";
  Log(Level::kInfo, state.key, event, absl::StrCat(event, ": the client is gone"));
  if (!state.solve.durable()) state.RequestStop(core::StopReason::kCancelled, "the client is gone");
}

Situation::Idleness MeasureIdleness(const SessionState& state, Time now) {
  // Making the engine again must take far less than the pause that it has already been.
  const bool attended = state.situation().audience >= Situation::Audience::kWorkers;
  const Seconds rebuilding = attended ? state.runner->rebuild_time() : Clock::duration();
  const Seconds pause = now - state.last_active;
  if (pause > std::max(state.resources.idle_time, 50 * rebuilding))
    return Situation::Idleness::kLong;
  return pause > kLull ? Situation::Idleness::kLull : Situation::Idleness::kActive;
}

}  // namespace

Session::Session(const Resources& resources, Key key, bool may_be_stored,
                 std::function<void(Session&)> on_retired)
    : key_(std::move(key)),
      on_retired_(std::move(on_retired)),
      state_(resources, key_, may_be_stored) {}

bool Session::Update(absl::FunctionRef<void(SessionState&)> change) {
  ScopedLock lock(mutex_);
  if (phase_ == Phase::kRetired) return false;
  change(state_);
  // A turn that was abandoned may find that the session has retired meanwhile.
  const bool may_schedule = phase_ != Phase::kRunning && phase_ != Phase::kRetired;
  if (may_schedule) Schedule();
  const bool retires = may_schedule && phase_ == Phase::kRetired;
  const Notices notices = std::exchange(state_.notices, {});
  lock.Unlock();
  // Whoever is told that a solve is deleted must find its place free.
  if (retires) on_retired_(*this);
  notices.Deliver();
  return true;
}

void Session::Schedule() {
  SolveRecord& solve = state_.solve;
  if (!state_.followers.has_client() && solve.info().detached()) solve.log().AcknowledgeAll();
  if (state_.life == Situation::Life::kClosing && !solve.finished() &&
      state_.ChooseJob() == Job::kNone) {
    state_.DismissWatchersAndWorkers(ShuttingDown());
  }
  if (const Situation now = state_.Survey(); NextJob(now) == Job::kNone) {
    phase_ = IsNeeded(now) ? Phase::kIdle : Phase::kRetired;
    return;
  }
  // A stop or an heir overtakes the queue: whichever of the two jobs runs first takes the turn.
  const bool urgent =
      (state_.stop.halt() || state_.lease.heir() != 0) && !state_.runner->is_replaying();
  const bool heavy = state_.pace == SessionState::Pace::kHeavy && !urgent;
  if (phase_ == Phase::kQueued || (phase_ == Phase::kQueuedAsHeavy && heavy)) return;
  WorkerPool& pool = heavy ? state_.resources.heavy : state_.resources.quick;
  pool.Post(key_.owner, [this, self = shared_from_this()] {
    Update([&](SessionState& state) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
      if (phase_ == Phase::kQueued || phase_ == Phase::kQueuedAsHeavy) Work(state.ChooseJob());
    });
  });
  phase_ = heavy ? Phase::kQueuedAsHeavy : Phase::kQueued;  // only now, since posting may throw
}

void Session::Work(Job job) {
  phase_ = Phase::kRunning;
  if (TakeTurn(job, state_, mutex_)) phase_ = Phase::kIdle;
}

bool Session::Submit(Command& command) {
  return Update([&](SessionState& state) { Admit(std::move(command), state); });
}

bool Session::Next(const Listener& from, v1::ServerMessage& message) {
  bool has_news = false;
  Update([&](SessionState& state) {
    if (state.solve.resume_pending() || state.Withholds()) return;
    if (auto* worker = state.workers.Find(from)) has_news = NextForWorker(*worker, state, message);
    if (auto* client = state.followers.AsClient(from))
      has_news = NextForClient(*client, state, message);
  });
  return has_news;
}

absl::Status Session::Answer(const Listener& from, v1::Answer answer) {
  absl::StatusOr<bool> awaited = false;
  Update([&](SessionState& state) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (auto* worker = state.workers.Find(from)) {
      return state.TakeShare(state.workers.Hear(*worker, std::move(answer), Clock::now()));
    }
    Followers::Client* const client = state.followers.AsClient(from);
    if (client == nullptr) return;
    if (client->probation) return HearRecheck(*client, answer, state);
    awaited = state.query.Awaits(answer.query_id());
    if (!awaited.value_or(false) || state.stop.halt()) return;
    state.solve.log().AcknowledgeSent();
    if (answer.has_error()) {
      return state.RequestStop(core::StopReason::kOracleError,
                               "the oracle failed: " + answer.error());
    }
    state.solve.NoteAnswer(state.query.kept(), answer);
    state.query.Answer(std::move(answer), Clock::now());
    // Handing a small step to the pool takes longer than the step.
    if (phase_ == Phase::kIdle && state.pace == SessionState::Pace::kBrief &&
        state.ChooseJob() == Job::kCompute && state.runner->is_light()) {
      Work(Job::kCompute);
    }
  });
  return awaited.status();
}

absl::Status Session::AnswerInPart(const Listener& from, v1::PartialAnswer part) {
  absl::StatusOr<bool> awaited = false;
  Update([&](SessionState& state) {
    Followers::Client* const client = state.followers.AsClient(from);
    if (client == nullptr || client->probation) return;
    awaited = state.query.Awaits(part.query_id());
    if (!awaited.value_or(false)) return;
    const Time now = Clock::now();
    const v1::PartialAnswer& fresh =
        state.query.AddPart(std::move(part), state.resources.limits.max_message_size, now);
    if (!fresh.replies().empty()) {
      state.solve.NotePart(state.query.kept(), fresh);
      state.saving.Note(SaveState::Lag::kProgress);
      state.last_active = now;
    }
    client->awaits_word = true;
    state.followers.WakeClient();
  });
  return awaited.status();
}

void Session::Acknowledge(const Listener& from, std::int64_t events_seen) {
  Update([&](SessionState& state) {
    if (auto* worker = state.workers.Find(from)) worker->heard = Clock::now();
    if (state.followers.AsClient(from)) state.solve.log().Acknowledge(events_seen);
  });
}

void Session::Stop(const Listener& from, core::Halt halt) {
  Update([&](SessionState& state) {
    if (!state.followers.AsClient(from)) return;
    if (state.followers.has_client_on_probation()) return state.DismissClient(RecheckBrokenOff());
    state.RequestStop(halt.reason, std::move(halt.message));
  });
}

// A stream that breaks looks like this too, at first.
void Session::EndOfInput(const Listener& from) {
  Update([&](SessionState& state) {
    Followers::Client* const client = state.followers.AsClient(from);
    if (client == nullptr) return;
    if (client->probation) return state.DismissClient(RecheckBrokenOff());
    client->is_mute = true;
    state.StopIfUnanswerable();
    const bool runs =
        state.solve.progress() == SolveRecord::Progress::kRunning && !state.stop.halt();
    if (runs && state.solve.durable()) Depart(state);
  });
}

void Session::Leave(const Listener& listener) {
  Update([&](SessionState& state) {
    state.followers.Forget(listener);
    state.workers.Drop([&](const auto& worker) { return worker.stream.get() == &listener; },
                       absl::OkStatus(), state.solve.finished());
    if (state.followers.AsClient(listener)) Depart(state);
  });
}

v1::SessionInfo::State Session::State() {
  const ScopedLock lock(mutex_);
  const bool runs_here = state_.lease.is_here() && state_.solve.exists();
  return runs_here ? state_.Info().state() : v1::SessionInfo::STATE_UNSPECIFIED;
}

std::optional<v1::SessionInfo> Session::Summary() {
  const ScopedLock lock(mutex_);
  return state_.CanBeShown() ? std::optional(state_.Info()) : std::nullopt;
}

std::optional<v1::SessionInfo> Session::Forecast() {
  const ScopedLock lock(mutex_);
  return state_.is_being_set_up() ? std::optional(state_.Info()) : std::nullopt;
}

std::optional<v1::SessionInfo> Session::Describe(bool is_repeated) {
  std::optional<v1::SessionInfo> info;
  Update([&](SessionState& state) {
    if (state.CanBeShown()) info = DescribeWhole(state, is_repeated);
  });
  return info;
}

void Session::DoubtLease() {
  Update([](SessionState& state) { state.lease.Doubt(); });
}

void Session::Tick() {
  Update([&](SessionState& state) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const Time now = Clock::now();
    state.followers.WakeWatchers();
    if (++ticks_ % kTicksPerLook == 0) state.lease.LookSoon();
    if (ticks_ % kTicksPerWake == 0) {
      state.workers.Drop([&](const auto& worker) { return worker.IsSilent(now); }, WorkerSilent(),
                         state.solve.finished());
      // For their heartbeats.
      state.followers.WakeClient();
      state.workers.WakeAll();
    }
    PressStop(now);
    // A step that outlasts the shutdown must not be taken for what ended the server.
    if (state.life == Situation::Life::kClosing && state.computing_since &&
        state.runner->is_on_trial()) {
      AbandonTurn();
      state.saving.Note(SaveState::Lag::kProgress);
    }
    if (phase_ != Phase::kIdle || !state.solve.durable()) return;
    state.saving.EndPauseBy(now);
    state.idleness = MeasureIdleness(state, now);
    if (state.query.has_new_parts() && state.saving.health() != SaveState::Health::kPausing)
      state.saving.Request(SaveState::Due::kJournal);
  });
}

void Session::PressStop(Time now) {
  // A stored solve that is being made again has no point to give yet.
  if (!state_.computing_since || (state_.solve.opened() && !state_.stop.fallback())) return;
  const StopRequest::Pressure pressure = state_.stop.PressureOn(*state_.computing_since, now);
  if (pressure != StopRequest::Pressure::kWait) state_.runner->Interrupt();
  if (pressure != StopRequest::Pressure::kAbandon) return;
  AbandonTurn();  // It is inside a factorization.
  state_.EndWithFallback();
}

// It keeps its Runner, and nothing that it does will count.
void Session::AbandonTurn() {
  state_.runner->Interrupt();
  state_.runner = std::make_shared<Runner>(state_.resources, key_, state_.lease.seen().fence);
  state_.computing_since.reset();
  phase_ = Phase::kIdle;
}

void Session::Close() {
  Update([&](SessionState& state) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    Store& store = state.resources.store;
    const bool busy =
        state.situation().audience != Situation::Audience::kNobody || phase_ != Phase::kIdle;
    state.life = Situation::Life::kClosing;
    state.saving.EndPauseBy(Time::max());
    if (!state.lease.is_here() && store.cluster() != nullptr) {
      state.DismissAll(ShuttingDown());
    } else if (state.solve.durable() && store.persistent()) {
      const bool has_result = state.solve.finished() && !state.followers.has_client_on_probation();
      if (!has_result) state.DismissClient(ShuttingDown());
    } else if (state.solve.exists() && busy) {
      state.RequestStop(core::StopReason::kCancelled, std::string(ShuttingDown().message()));
    }
  });
}

}  // namespace thalweg::server

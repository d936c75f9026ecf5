// What a session does by itself, and when.

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/refusal.h"
#include "server/messages.h"
#include "server/ops/log.h"
#include "server/ops/metrics.h"
#include "server/session.h"
#include "server/wall_clock.h"

namespace thalweg::server {

namespace {

using core::Clock;

constexpr std::chrono::milliseconds kLongTurn(5);
constexpr std::chrono::milliseconds kBriefTurn(1);

void Relabel(const core::Halt& halt, v1::Result& result) {
  result.set_stop_reason(static_cast<v1::StopReason>(halt.reason));
  result.set_message(halt.message);
}

}  // namespace

Session::Job Session::NextJob() const {
  if (!loaded_) return look_due_ && followed() ? Job::kLoad : Job::kNone;
  if (lease_lost_) return Job::kVacate;
  if (lease_in_doubt_ && !closing_) return Job::kConfirmLease;
  const Job work = NextWork();
  return work == Job::kNone && lease_.mine && (heir_ != 0 || !IsNeeded()) ? Job::kVacate : work;
}

Session::Job Session::NextWork() const {
  if (!deleters_.empty()) return Job::kErase;
  if (!exists_ || !failure_.ok()) return Job::kNone;
  if (checkpoint_due_ || journal_due_) return Job::kSave;
  if (resume_) return Job::kResume;
  if (!finished()) {
    // Without a client it still goes on to a point at which nothing is lost.
    const bool parks = durable_ && !wanted() && runner_->is_past_checkpoint();
    const bool has_room = !query_ && (parks || (wanted() && !log_.full()));
    if (stop_ || answer_ || has_room) return Job::kCompute;
  }
  const bool rests = finished() || !wanted() || save_soon_ || releases_;
  const bool stale = changed_ || (departed_ && log_.last() > 0);
  if (durable_ && stale && rests && (!save_failed_ || retries_save_)) return Job::kSave;
  const bool safe = !changed_ && (runner_->is_complete() || !attended());
  return releases_ && safe && runner_->has_engine() ? Job::kRelease : Job::kNone;
}

bool Session::IsNeeded() const {
  // What could not be stored stays, for as long as there is hope that it can be.
  const bool kept = loaded_ && durable_ && exists_ && failure_.ok() && !closing_ &&
                    (changed_ || (!finished() && !releases_));
  return !submitted_ || followed() || kept;
}

void Session::Settle(Lock& lock) {
  if (phase_ == Phase::kRetired) return;
  if (link_is_mute_ && link_ && query_ && !query_->for_shards && !durable_) {
    RequestStop({core::StopReason::kOracleError,
                 "the client's stream ended, or could not be parsed, while a query was open"});
  }
  if (phase_ == Phase::kRunning) return;
  if (!link_ && info_.detached()) log_.AcknowledgeAll();
  if (closing_ && !finished() && NextJob() == Job::kNone) DismissFollowers(ShuttingDown(), lock);
  if (NextJob() != Job::kNone) {
    // A stop or an heir overtakes the queue: whichever of the two jobs runs first takes the turn.
    const bool heavy = heavy_ && ((!stop_ && heir_ == 0) || runner_->is_replaying());
    if (phase_ == Phase::kQueued && (heavy || !queued_as_heavy_)) return;
    phase_ = Phase::kQueued;
    queued_as_heavy_ = heavy;
    (heavy ? host_.heavy : host_.quick).Post([self = shared_from_this()] { self->TakeTurn(); });
    return;
  }
  phase_ = Phase::kIdle;
  if (IsNeeded()) return;
  phase_ = Phase::kRetired;
  lock.Later([self = shared_from_this()] { self->on_retired_(*self); });
}

void Session::TakeTurn() {
  Lock lock(*this);
  if (phase_ == Phase::kQueued) Work(NextJob(), lock);
}

// Handing a small step to the pool takes longer than the step.
void Session::TakeTurnIfBrief(Lock& lock) {
  if (phase_ == Phase::kIdle && brief_ && NextJob() == Job::kCompute && runner_->is_light()) {
    Work(Job::kCompute, lock);
  }
}

void Session::Work(Job job, Lock& lock) {
  phase_ = Phase::kRunning;
  const Clock::time_point start = Clock::now();
  switch (job) {
    case Job::kLoad:
      Load(lock);
      break;
    case Job::kConfirmLease:
      ConfirmLease(lock);
      break;
    case Job::kVacate:
      Vacate(lock);
      break;
    case Job::kErase:
      Erase(lock);
      break;
    case Job::kResume:
      Resume(lock);
      break;
    case Job::kCompute: {
      const bool opens = log_.last() == 0;
      if (!Compute(lock)) return;  // It was left behind, and the turn is no longer its own.
      last_active_ = Clock::now();
      heavy_ = last_active_ > start + kLongTurn || (!query_ && !finished() && !opens);
      brief_ = last_active_ < start + kBriefTurn;
      releases_ = save_soon_ = false;
      break;
    }
    case Job::kSave:
      journal_due_ = false;
      Save(std::exchange(checkpoint_due_, false), lock);
      break;
    case Job::kRelease:
      Release(lock);
      break;
    case Job::kNone:
      break;
  }
  phase_ = Phase::kIdle;
}

void Session::Erase(Lock& lock) {
  const absl::Status status = lock.Without([runner = runner_] { return runner->Erase(); });
  lease_lost_ = IsMoved(status);
  if (lease_lost_) return;
  for (auto& deleter : std::exchange(deleters_, {})) lock.Dismiss(std::move(deleter), status);
  if (!status.ok()) return;
  Log(Level::kInfo, key_, "deleted", "deleted");
  Fail(UnknownSession(), lock);
}

void Session::Resume(Lock& lock) {
  v1::Stopping budget = std::exchange(resume_, std::nullopt).value_or(v1::Stopping());
  if (!can_go_on()) return Wake(lock);
  // A budget that is spent already must not take the solve back.
  const v1::Iterate& done = info_.latest();
  if (budget.has_max_iterations()) {
    budget.set_max_iterations(std::max(budget.max_iterations(), done.iteration()));
  }
  if (budget.has_max_calls()) budget.set_max_calls(std::max(budget.max_calls(), done.calls()));
  if (budget.ByteSizeLong() > 0) {
    const auto stage =
        std::ranges::count_if(log_.history(), [](const auto& event) { return event->has_stage(); });
    (*head_.mutable_budgets())[static_cast<int>(stage)] = budget;
  }
  head_.set_resume_time(WallTime());
  if (finished()) log_.Reopen();
  info_.clear_stop_reason();
  query_.reset();
  if (!answer_) tally_.reset();
  crew_.WithdrawQuestions();
  changed_ = true;
  Release(lock);
  Save(/*checkpoint=*/false, lock);
  Wake(lock);
}

void Session::Release(Lock& lock) {
  fallback_.reset();
  lock.Without([runner = runner_] {
        runner->Release();
        return absl::OkStatus();
      })
      .IgnoreError();
}

bool Session::Compute(Lock& lock) {
  const bool answered = answer_ != nullptr;
  const Runner::Orders orders{.answer = std::exchange(answer_, nullptr),
                              .tally = answered ? std::exchange(tally_, nullptr) : nullptr,
                              .stop = stop_,
                              .parks = !wanted(),
                              .report_every = link_ || !info_.detached() ? head_.report_every() : 0,
                              .start_time = std::max(info_.create_time(), head_.resume_time()),
                              .budgets = {head_.budgets().begin(), head_.budgets().end()}};
  const std::shared_ptr<Runner> runner = runner_;
  Runner::Output output;
  const bool reads_the_store = !runner->has_engine() && log_.last() > 0;
  const Clock::time_point start = computing_since_.emplace(Clock::now());
  absl::Status status = lock.Without([&] { return runner->Run(orders, output); });
  metrics::ObserveComputing(Clock::now() - start);
  if (runner != runner_) {
    lock.Later([runner] { runner->Release(); });
    return false;
  }
  computing_since_.reset();
  // Reads are not fenced, and what a later holder has written would not fit what is in memory.
  if (reads_the_store) ConfirmLease(lock);
  if (lease_lost_) return true;
  if (status.ok() && runner->is_new()) {
    // No one learns the id of a solve before it is stored.
    Recorder::Snapshot snapshot = Snapshot();
    *snapshot.info.mutable_opened() = output.events.front().opened();
    snapshot.events = {std::make_shared<v1::ServerMessage>(output.events.front())};
    snapshot.head.set_last_event(1);
    status = lock.Without([&] { return runner->Create(snapshot); });
  }
  if (!status.ok() && fallback_ && core::ReasonOf(status) == "OUT_OF_MEMORY") {
    RequestStop({core::StopReason::kCancelled, core::Describe(status)});
    runner->Release();
    EndWithFallback(lock);
  } else if (!status.ok()) {
    if (log_.last() > 0) {
      Log(Level::kError, key_, "failed", absl::StrCat("failed: ", core::Describe(status)),
          {{"reason", core::ReasonOf(status)}});
    }
    Fail(status, lock);
  } else {
    if (output.interrupted && stop_) Relabel(*stop_, *output.events.back().mutable_result());
    const bool checkpoint = output.can_save;
    const bool journal = output.journal_is_due;
    Publish(std::move(output), lock);
    checkpoint_due_ = checkpoint && durable_ && !finished();
    journal_due_ = journal && durable_ && !finished();
  }
  return true;
}

void Session::Publish(Runner::Output output, Lock& lock) {
  const std::int64_t before = log_.last();
  if (output.latest) *info_.mutable_latest() = *std::move(output.latest);
  if (output.best) fallback_ = std::move(output.best);
  for (v1::ServerMessage& event : output.events) {
    if (event.has_opened()) info_.mutable_opened()->CopyFrom(event.opened());
    log_.Append(std::move(event));
  }
  changed_ = before > 0 || finished();  // The first event was stored with the solve.
  if (before == 0 && log_.last() > 0) {
    const v1::Opened& opened = info_.opened();
    metrics::CountOpened();
    Log(Level::kInfo, key_, "opened",
        absl::StrCat("opened: ", opened.method(), ", ", opened.dimension(), " variables"),
        {{"request_id", info_.request_id()}});
    WakeWatchers(lock);
  }
  if (output.query) {
    last_query_ = output.query->message.id();
    if (output.query->for_shards) AskShards(*output.query);
    query_ = std::move(output.query);
    query_time_ = Clock::now();
    query_sent_ = false;
  }
  if (const v1::Result* result = log_.result()) {
    Conclude(*result, lock);
    if (link_ && !output.fault.ok()) {
      lock.Later([link = link_, fault = output.fault] { link->Blame(fault); });
    }
  }
  Wake(lock);
  WakeWorkers(lock);
}

void Session::Conclude(const v1::Result& result, Lock& lock) {
  Summarize(result, info_);
  query_.reset();
  tally_.reset();
  stop_.reset();
  fallback_.reset();
  crew_.WithdrawQuestions();
  crew_.Remove([](const Crew::Worker& worker) { return !worker.stream; });
  metrics::CountEnded(result.stop_reason());
  Log(Level::kInfo, key_, "ended",
      absl::StrCat("ended: ", v1::StopReason_Name(result.stop_reason()), " after ",
                   result.iterations(), " iterations and ", result.round_trips(), " round trips"),
      {{"outcome", metrics::OutcomeName(result.stop_reason())},
       {"calls", result.calls()},
       {"detail", result.message()}});
  WakeWatchers(lock);
}

void Session::Wake(Lock& lock) {
  if (link_) lock.Later([link = link_] { link->Wake(); });
}

// The turn is inside a factorization. It keeps its Runner, and nothing that it does will count.
void Session::Abandon(Lock& lock) {
  runner_ = std::make_shared<Runner>(host_, key_, lease_.fence);
  computing_since_.reset();
  phase_ = Phase::kIdle;
  if (fallback_) {
    EndWithFallback(lock);
  } else {
    Fail(CancelledEarly(), lock);
  }
}

void Session::EndWithFallback(Lock& lock) {
  if (!fallback_ || !stop_) return;
  Runner::Output output;
  Relabel(*stop_, *fallback_);
  *output.events.emplace_back().mutable_result() = *std::move(fallback_);
  Publish(std::move(output), lock);
}

void Session::Fail(const absl::Status& status, Lock& lock) {
  failure_ = status;
  stop_.reset();
  Unlink(status, lock);
  DismissFollowers(status, lock);
}

Recorder::Snapshot Session::Snapshot() const {
  Recorder::Snapshot snapshot{Info(), head_, log_.Retained()};
  snapshot.head.set_last_event(log_.last());
  return snapshot;
}

void Session::Save(bool checkpoint, Lock& lock) {
  const Recorder::Snapshot snapshot = Snapshot();
  const absl::Status status =
      lock.Without([&, runner = runner_] { return runner->Save(checkpoint, snapshot); });
  departed_ = save_soon_ = retries_save_ = false;
  changed_ = !status.ok();
  last_save_ = Clock::now();
  lease_lost_ = IsMoved(status);
  if (lease_lost_) return;
  if (!std::exchange(save_failed_, !status.ok()) && !status.ok()) {
    Log(Level::kError, key_, "not_saved", absl::StrCat("is not saved: ", core::Describe(status)));
    unsaved_notice_ = "the solve goes on, but is not saved: " + core::Describe(status);
  }
  if (finished() || save_failed_) Wake(lock);
  if (!finished()) return;
  WakeWatchers(lock);
  WakeWorkers(lock);
}

}  // namespace thalweg::server

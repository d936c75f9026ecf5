#include "server/session/turn.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "server/ops/guard.h"
#include "server/ops/log.h"
#include "server/ops/metrics.h"
#include "server/runtime/errors.h"
#include "server/session/admission.h"
#include "server/store/encoding.h"

namespace thalweg::server {

namespace {

constexpr std::chrono::milliseconds kLongTurn(5);
constexpr std::chrono::milliseconds kBriefTurn(1);

class Turn {
 public:
  Turn(SessionState& state, Mutex& mutex)
      : resources_(state.resources),
        key_(state.key),
        runner_(state.runner),
        mutex_(mutex),
        state_(&state) {}

  bool Do(Job job) {
    mutex_.AssumeHeld();
    if (job == Job::kCompute) return Compute();
    if (job == Job::kSave) Save();
    if (job == Job::kResume) Resume();
    if (job == Job::kRelease) Release();
    if (job == Job::kErase) Erase();
    if (job == Job::kLoad) Load();
    if (job == Job::kConfirmLease) ConfirmLease();
    if (job == Job::kVacate) Vacate();
    return true;
  }

 private:
  // Anything in the state may have changed when this returns.
  template <class Work>
  auto Unlocked(const Work& work) noexcept ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const Notices notices = std::exchange(state_->notices, {});
    mutex_.unlock();
    notices.Deliver();
    auto result = Guard(work);
    mutex_.lock();
    return result;
  }

  Recorder::Snapshot Snapshot() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const SolveRecord& solve = state_->solve;
    Recorder::Snapshot snapshot{state_->Info(), solve.head(), solve.log().Retained()};
    snapshot.head.set_last_event(solve.log().last());
    return snapshot;
  }

  Runner::Orders TakeOrders() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const stored::Head& head = state_->solve.head();
    const v1::SessionInfo& info = state_->solve.info();
    const Followers::Client* const client = state_->followers.client();
    const bool reports = client != nullptr || !info.detached();
    return {.answered = state_->query.TakeAnswer(),
            .parts = state_->query.TakeParts(),
            .stop = state_->stop.halt(),
            .parks = ShouldPark(state_->Survey()),
            .is_unattended = info.detached() && head.shards() == 0,
            .report_every = reports ? head.report_every() : 0,
            .reports_best = client != nullptr && client->wants_best,
            .largest_answer = head.largest_answer(),
            .start_time = std::max(info.create_time(), head.resume_time()),
            .budgets = {head.budgets().begin(), head.budgets().end()},
            .method = info.opened().method()};
  }

  bool Compute() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const Runner::Orders orders = TakeOrders();
    const bool opens = !state_->solve.opened();
    const bool reads_the_store = !runner_->has_engine() && !opens;
    const Time start = state_->computing_since.emplace(Clock::now());
    Runner::Output output;
    absl::Status status = Unlocked([&] { return runner_->Run(orders, output); });
    metrics::ObserveComputing(Clock::now() - start);
    if (runner_ != state_->runner) {
      Unlocked([&] { runner_->Release(); }).IgnoreError();
      return false;
    }
    state_->computing_since.reset();
    state_->solve.AddTimes(orders.answered.waited, Clock::now() - start);
    if (output.sum) state_->solve.NoteAnswer(orders.answered.sum->query(), output.sum->answer());
    // Reads are not fenced, and what a later holder has written would not fit what is in memory.
    if (reads_the_store) ConfirmLease();
    if (state_->lease.standing() == Lease::Standing::kLost) return true;
    if (status.ok() && runner_->is_new()) status = Create(output.events.front());
    if (status.ok() && output.interrupted)
      state_->stop.Label(*output.events.back().mutable_result());
    status.ok() ? state_->Publish(std::move(output)) : EndWith(status);

    using Pace = SessionState::Pace;
    const Time end = state_->last_active = Clock::now();
    const bool goes_on = !state_->query.is_open() && !state_->solve.finished() && !opens;
    state_->pace = end < start + kBriefTurn ? Pace::kBrief : Pace::kOrdinary;
    if (goes_on || end > start + kLongTurn) state_->pace = Pace::kHeavy;
    state_->idleness = Situation::Idleness::kActive;
    return true;
  }

  // No one learns the id of a solve before it is stored.
  absl::Status Create(const v1::ServerMessage& opening) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    Recorder::Snapshot snapshot = Snapshot();
    *snapshot.info.mutable_opened() = opening.opened();
    snapshot.events = {std::make_shared<v1::ServerMessage>(opening)};
    snapshot.head.set_last_event(1);
    return Unlocked([&] { return runner_->Create(snapshot); });
  }

  void EndWith(const absl::Status& fault) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (state_->stop.fallback() && core::ReasonOf(fault) == "OUT_OF_MEMORY") {
      state_->RequestStop(core::StopReason::kCancelled, core::Describe(fault));
      runner_->Release();
      return state_->EndWithFallback();
    }
    if (state_->solve.opened()) {
      Log(Level::kError, key_, "failed", absl::StrCat("failed: ", core::Describe(fault)),
          {{"reason", core::ReasonOf(fault)}});
    }
    state_->Fail(fault);
  }

  void Save() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const bool checkpoint = state_->saving.due() == SaveState::Due::kCheckpoint;
    const Recorder::Snapshot snapshot = Snapshot();
    const std::vector<JournalEntry> parts = state_->query.TakeParts();
    const absl::Status status = Unlocked([&] {
      runner_->NoteParts(parts);
      return runner_->Save(checkpoint, snapshot);
    });
    if (IsMoved(status)) return state_->lease.Lose();
    if (state_->saving.NoteSave(status, Clock::now())) {
      Log(Level::kError, key_, "not_saved", absl::StrCat("is not saved: ", core::Describe(status)));
    }
    // Meanwhile a part may have come, or the result may have been read.
    if (state_->query.has_new_parts()) state_->saving.Note(SaveState::Lag::kProgress);
    if (snapshot.info.unread() != state_->solve.info().unread()) {
      state_->saving.Note(SaveState::Lag::kSummary);
    }
    if (state_->solve.finished() || !status.ok()) state_->WakeAll();
  }

  void Resume() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (state_->solve.Resume()) {
      state_->query.Withdraw();
      state_->workers.WithdrawQuestions();
      state_->saving.Note(SaveState::Lag::kProgress);
      Release();
      Save();
    }
    state_->followers.WakeClient();
  }

  void Release() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    state_->stop.fallback().reset();
    Unlocked([&] { runner_->Release(); }).IgnoreError();
  }

  void Erase() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const absl::Status status = Unlocked([&] { return runner_->Erase(); });
    if (IsMoved(status)) return state_->lease.Lose();
    state_->followers.DismissDeleters(status);
    if (!status.ok()) return;
    Log(Level::kInfo, key_, "deleted", "deleted");
    state_->Fail(UnknownSession());
  }

  absl::Status Claim() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    auto lease = Unlocked([&] { return resources_.store.cluster()->Claim(key_); });
    THALWEG_RETURN_IF_ERROR(lease.status());
    if (state_->lease.See(*std::move(lease))) state_->workers.WithdrawQuestions();
    return absl::OkStatus();
  }

  void Load() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    state_->lease.BeginLook();
    const bool shared = resources_.store.cluster() != nullptr;
    if (const absl::Status status = shared ? Claim() : absl::OkStatus(); !status.ok()) {
      return state_->DismissAll(status);
    }
    if (shared && !state_->lease.seen().mine) {
      ReadFromAfar();
      AdmitFromAfar(*state_);
    } else {
      Occupy();
      AdmitDeferred(*state_);
    }
    state_->WakeAll();
  }

  void Occupy() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    runner_ = state_->runner =
        std::make_shared<Runner>(resources_, key_, state_->lease.seen().fence);
    auto found = Unlocked([&] { return runner_->Load(); });
    const absl::Status status = found.status();
    state_->Reset(std::move(found).value_or(std::nullopt));
    state_->lease.Occupy();
    if (status.ok()) return;
    Log(Level::kError, key_, "load_failed", "cannot be read: " + core::Describe(status));
    state_->solve.Fail(status);
  }

  // Its holder may be writing, so whatever cannot be read now is read the next time.
  void ReadFromAfar() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    v1::SessionInfo info;
    if (!Decode("summary", state_->lease.seen().summary, info).ok()) return;
    if (state_->solve.exists() && HasFinished(info) == state_->solve.finished()) {
      return state_->solve.CopySummary(std::move(info));
    }
    auto found = Unlocked([&] { return runner_->Load(); }).value_or(std::nullopt);
    if (!found) return;
    const auto& events = found->head.events();
    const bool has_result = !events.empty() && events.rbegin()->has_result();
    if (HasFinished(found->info) == has_result) state_->Reset(std::move(found));
  }

  // If the store cannot tell, the fence still guards the next write.
  void ConfirmLease() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    state_->lease.BeginLook();
    if (state_->lease.seen().mine) Claim().IgnoreError();
  }

  // Watchers and workers stay. If there are any, the next turn finds out where the solve has gone.
  void Vacate() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const Cluster::Lease lease = state_->lease.seen();
    const ReplicaId heir = state_->lease.heir();
    if (state_->lease.standing() == Lease::Standing::kLost) {
      Log(Level::kWarning, key_, "lease_lost", "was taken over by another replica");
      metrics::CountMove("lease_lost");
    } else if (heir != 0) {
      Log(Level::kInfo, key_, "handed_over", "is handed to another replica", {{"replica", heir}});
      metrics::CountMove("handed_over");
    }
    state_->lease.Vacate();
    state_->DismissClient(Moved());
    state_->followers.DeferDeleters();
    state_->workers.ForgetReplicas();
    state_->workers.WithdrawQuestions();
    state_->Reset(std::nullopt);
    state_->runner = std::make_shared<Runner>(resources_, key_);

    // If this fails, the next replica that wants the solve asks for it, which brings it back here.
    Unlocked([&] {
      runner_->Release();
      if (lease.mine) resources_.store.cluster()->Release(key_, lease.fence, heir).IgnoreError();
    }).IgnoreError();
    if (heir == 0) return;
    stored::ReplicaMessage message;
    message.set_look_again(true);
    state_->lease.Send(heir, std::move(message));
  }

  const Resources& resources_;
  const Key& key_;
  std::shared_ptr<Runner> runner_;
  Mutex& mutex_;
  SessionState* const state_ ABSL_PT_GUARDED_BY(mutex_);
};

}  // namespace

bool TakeTurn(Job job, SessionState& state, Mutex& mutex) { return Turn(state, mutex).Do(job); }

}  // namespace thalweg::server

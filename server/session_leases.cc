// How a session comes to hold its solve and lets it go, and what it does while another replica
// holds it.
//
// A client that attaches gets the solve moved to its own replica, so that its round trips take no
// detour. Watchers and workers leave it where it is: they read what its holder stores, and write
// letters.

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/refusal.h"
#include "server/ops/log.h"
#include "server/ops/metrics.h"
#include "server/session.h"
#include "server/store/encoding.h"

namespace thalweg::server {

namespace {

bool HasFinished(const v1::SessionInfo& info) {
  return info.state() == v1::SessionInfo::STATE_FINISHED;
}

}  // namespace

absl::Status Session::Claim(Cluster::Lease& lease, Lock& lock) {
  return lock.Without([&] {
    absl::StatusOr<Cluster::Lease> found = host_.store.cluster()->Claim(key_);
    THALWEG_RETURN_IF_ERROR(found.status());
    lease = *std::move(found);
    return absl::OkStatus();
  });
}

void Session::Load(Lock& lock) {
  look_due_ = lease_in_doubt_ = false;
  if (host_.store.cluster() != nullptr) {
    Cluster::Lease lease;
    if (const absl::Status status = Claim(lease, lock); !status.ok()) {
      return DismissAll(status, lock);
    }
    if (std::exchange(lease_, lease).fence != lease.fence) {
      crew_.WithdrawQuestions();
      next_roll_call_ = {};
    }
    if (!lease_.mine) return Observe(lock);
    runner_ = std::make_shared<Runner>(host_, key_, lease_.fence);
  }
  std::optional<Recorder::Snapshot> found;
  const absl::Status status = lock.Without([&, runner = runner_] { return runner->Load(found); });
  const bool in_doubt = lease_in_doubt_;
  Adopt(std::move(found));
  loaded_ = true;
  lease_in_doubt_ = in_doubt;
  failure_ = status;
  if (!status.ok()) {
    Log(Level::kError, key_, "load_failed",
        absl::StrCat("cannot be read: ", core::Describe(status)));
  }
  // These have followed it from afar.
  if (!exists_) DismissFollowers(status.ok() ? UnknownSession() : status, lock);
  if (std::ranges::any_of(watchers_, &Watch::cancels)) Cancel();
  for (Command& command : std::exchange(waiting_, {})) Apply(std::move(command), lock);
  WakeWatchers(lock);
  WakeWorkers(lock);
}

void Session::Adopt(std::optional<Recorder::Snapshot> snapshot) {
  static_cast<SessionState&>(*this) = {};
  if (!snapshot) return;
  exists_ = durable_ = true;
  info_ = std::move(snapshot->info);
  head_ = std::move(snapshot->head);
  for (v1::ServerMessage& event : *head_.mutable_events()) log_.Append(std::move(event));
  head_.clear_events();
  log_.set_last(head_.last_event());
}

// Its holder may be writing, so whatever cannot be read now is read the next time.
void Session::ReadFromAfar(Lock& lock) {
  v1::SessionInfo info;
  if (!Decode("summary", lease_.summary, info).ok()) return;
  if (exists_ && HasFinished(info) == finished()) {
    info_ = std::move(info);
    return;
  }
  std::optional<Recorder::Snapshot> found;
  lock.Without([&, runner = runner_] { return runner->Load(found); }).IgnoreError();
  if (!found) return;
  const auto& events = found->head.events();
  const bool has_result = !events.empty() && events.rbegin()->has_result();
  if (HasFinished(found->info) == has_result) Adopt(std::move(found));
}

void Session::Observe(Lock& lock) {
  ReadFromAfar(lock);
  std::optional<stored::Letter::Yield> yield;
  for (Command& command : std::exchange(waiting_, {})) {
    if (const auto* attach = std::get_if<Attach>(&command)) {
      // One that would be refused must not cost the present client its place.
      if (const absl::Status refusal = exists_ ? Vet(*attach) : absl::OkStatus(); !refusal.ok()) {
        lock.Dismiss(attach->listener, refusal);
        continue;
      }
      yield.emplace().set_client_id(attach->client_id);
    } else if (std::holds_alternative<Delete>(command)) {
      yield.emplace().set_deletes(true);
    } else if (exists_ && ListenerOf(command)) {
      Apply(std::move(command), lock);
      continue;
    }
    if (ListenerOf(command)) waiting_.push_back(std::move(command));
  }
  stored::Letter letter;
  if (!finished() && std::ranges::any_of(watchers_, &Watch::cancels)) {
    letter.set_cancel(true);
    Send(lease_.holder, letter);
  }
  if (yield) {
    *letter.mutable_yield() = *std::move(yield);
    Send(lease_.holder, letter);
  }
  ReportWorkers();
  WakeWatchers(lock);
  WakeWorkers(lock);
}

void Session::Send(ReplicaId to, stored::Letter& letter) const {
  Cluster& cluster = *host_.store.cluster();
  letter.set_owner(key_.owner);
  letter.set_session_id(key_.id);
  letter.set_sender(cluster.self());
  letter.set_fence(lease_.fence);
  cluster.Send(to, letter.SerializeAsString());
}

void Session::HearHolder(stored::Letter& letter, Lock& lock) {
  if (loaded_) return;
  if (letter.has_question() && letter.fence() == lease_.fence) {
    stored::Letter::Question& question = *letter.mutable_question();
    crew_.Ask(question.shard(), std::make_shared<Question>(Question{
                                    std::move(*question.mutable_query()), question.ticket()}));
    return WakeWorkers(lock);
  }
  look_due_ = true;
}

void Session::Apply(stored::Letter letter, Lock& lock) {
  if (!lease_.mine || letter.fence() != lease_.fence) return;
  if (letter.has_cancel() && exists_) Cancel();
  if (letter.has_worker()) HearWorker(letter.sender(), *letter.mutable_worker(), lock);
  if (!letter.has_yield()) return;
  heir_ = letter.sender();
  if (letter.yield().deletes() && computing_since_) Cancel();  // The step may be long.
  Unlink(letter.yield().deletes() ? UnknownSession() : Displacement(letter.yield().client_id()),
         lock);
}

void Session::DoubtLease() {
  const Lock lock(*this);
  lease_in_doubt_ = true;
}

// If the store cannot tell, the fence still guards the next write.
void Session::ConfirmLease(Lock& lock) {
  lease_in_doubt_ = false;
  Cluster::Lease lease;
  if (!lease_.mine || !Claim(lease, lock).ok()) return;
  lease_lost_ = !lease.mine || lease.fence != lease_.fence;
  lease_ = std::move(lease);
}

// Watchers and workers stay. If there are any, its next turn finds out where the solve has gone.
void Session::Vacate(Lock& lock) {
  if (lease_lost_) {
    Log(Level::kWarning, key_, "lease_lost", "was taken over by another replica");
  } else if (heir_ != 0) {
    Log(Level::kInfo, key_, "handed_over", "is handed to another replica", {{"replica", heir_}});
  }
  if (lease_lost_ || heir_ != 0) metrics::CountMove(lease_lost_ ? "lease_lost" : "handed_over");
  const ReplicaId heir = heir_;
  const Cluster::Lease lease = std::exchange(lease_, {});
  Unlink(Moved(), lock);
  for (auto& deleter : std::exchange(deleters_, {})) waiting_.emplace_back(Delete{deleter});
  crew_.Remove([](const Crew::Worker& worker) { return !worker.stream; });
  crew_.WithdrawQuestions();
  Adopt(std::nullopt);
  look_due_ = true;

  const auto runner = std::exchange(runner_, std::make_shared<Runner>(host_, key_));
  // If this fails, the next replica that wants the solve writes a letter, which brings it back
  // here.
  lock.Without([&] {
        runner->Release();
        return lease.mine ? host_.store.cluster()->Release(key_, lease.fence, heir)
                          : absl::OkStatus();
      })
      .IgnoreError();
  if (heir == 0) return;
  stored::Letter letter;
  letter.set_look_again(true);
  Send(heir, letter);
}

}  // namespace thalweg::server

#include "server/session/admission.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "server/runtime/errors.h"

namespace thalweg::server {

namespace {

// Returns whether `refusal` is one.
bool Refuse(const std::shared_ptr<Listener>& listener, const absl::Status& refusal,
            SessionState& state) {
  if (!refusal.ok()) state.notices.Add(listener, &Listener::Dismiss, refusal);
  return !refusal.ok();
}

absl::Status Presence(const SolveRecord& solve) {
  return solve.exists() || !solve.failure().ok() ? solve.failure() : UnknownSession();
}

void Apply(command::Attach attach, SessionState& state) {
  SolveRecord& solve = state.solve;
  absl::Status refusal = state.life == Situation::Life::kClosing ? ShuttingDown() : solve.failure();
  if (!attach.request && (!solve.exists() || state.followers.has_deleters())) {
    refusal.Update(UnknownSession());
  }
  if (solve.exists()) refusal.Update(solve.Vet(attach));
  if (Refuse(attach.listener, refusal, state)) return;
  const bool wants_lessons = attach.lessons.has_value();
  if (!solve.exists() && attach.request) {
    solve = SolveRecord(state.key.id, *attach.request, attach.request_id_is_invented,
                        std::move(attach.labels), attach.conventions);
    state.runner->Propose(*std::move(attach.request), std::move(attach.lessons), solve.durable());
  }
  Followers::Client client{std::move(attach.listener),
                           std::move(attach.client_id),
                           attach.acknowledges && solve.durable(),
                           attach.wants_best,
                           wants_lessons,
                           /*lacks_labels=*/!attach.request};
  if (attach.rechecks && solve.CanRecheck()) {
    client.probation = {Recheck(solve.head().witness(), solve.info().opened().dimension()),
                        attach.report_every};
  } else {
    solve.Attach(attach);
  }
  state.followers.Add(std::move(client));
  state.query.SendAgain();
}

void Apply(command::Watch watch, SessionState& state) {
  if (Refuse(watch.listener, Presence(state.solve), state)) return;
  if (watch.cancels) state.Cancel();
  state.followers.Add(std::move(watch));
}

// A solve that has failed can still be deleted.
void Apply(command::Delete command, SessionState& state) {
  if (state.solve.failure().ok() && Refuse(command.listener, Presence(state.solve), state)) return;
  state.RequestStop(core::StopReason::kCancelled, "the solve was deleted");
  state.followers.Add(std::move(command));
}

void NoteWorkers(SessionState& state) {
  const stored::Head& head = state.solve.head();
  if (head.awaits_program() && !head.needs_client() && state.lease.is_here() &&
      state.workers.Cover(head.shards()))
    state.solve.Attend();
}

void Apply(command::Join join, SessionState& state) {
  absl::Status refusal =
      state.life == Situation::Life::kClosing ? ShuttingDown() : Presence(state.solve);
  const int shards = state.solve.head().shards();
  if (shards <= 0) refusal.Update(core::Incompatible("join", "this solve has no shards"));
  if (join.shard < 0 || join.shard >= shards) {
    refusal.Update(core::InvalidField(
        "join.shard",
        absl::StrCat("is ", join.shard, ", but the solve's go from 0 to ", shards - 1)));
  }
  if (Refuse(join.listener, refusal, state)) return;
  state.workers.Join(join.shard, std::move(join.listener), Clock::now());
  NoteWorkers(state);
}

void Apply(command::TakeUp /*command*/, SessionState& /*state*/) {}

// To the holder of the lease.
void Apply(stored::ReplicaMessage message, SessionState& state) {
  if (!state.lease.seen().mine || message.fence() != state.lease.seen().fence) return;
  if (message.has_cancel() && state.solve.exists()) state.Cancel();
  const int shard = message.worker().shard();
  if (message.has_worker() && shard >= 0 && shard < state.solve.head().shards() &&
      !state.solve.finished() && state.life != Situation::Life::kClosing) {
    state.TakeShare(
        state.workers.Hear(message.sender(), std::move(*message.mutable_worker()), Clock::now()));
    NoteWorkers(state);
  }
  if (!message.has_yield()) return;
  const stored::ReplicaMessage::Yield& yield = message.yield();
  state.lease.PromiseTo(message.sender());
  if (yield.deletes() && state.computing_since) state.Cancel();  // The step may be long.
  state.DismissClient(yield.deletes() ? UnknownSession()
                                      : state.followers.Displacement(yield.client_id()));
}

void Dispatch(Command command, SessionState& state) {
  std::visit([&](auto& kind) { Apply(std::move(kind), state); }, command);
}

void HearHolder(stored::ReplicaMessage& message, SessionState& state) {
  if (state.lease.is_here()) return;
  if (!message.has_question() || message.fence() != state.lease.seen().fence) {
    return state.lease.LookSoon();
  }
  stored::ReplicaMessage::Question& asked = *message.mutable_question();
  state.workers.Ask(asked.shard(), std::make_shared<Question>(Question{
                                       std::move(*asked.mutable_query()), asked.ticket()}));
  state.workers.WakeAll();
}

}  // namespace

void Admit(Command command, SessionState& state) {
  if (state.life == Situation::Life::kNew) state.life = Situation::Life::kOpen;
  auto* const message = std::get_if<stored::ReplicaMessage>(&command);
  if (message == nullptr) state.last_active = Clock::now();
  if (message != nullptr && (message->has_question() || message->has_look_again())) {
    HearHolder(*message, state);
  } else if (state.lease.takes_commands()) {
    Dispatch(std::move(command), state);
  } else {
    state.followers.Defer(std::move(command));
    state.lease.LookSoon();
  }
}

void AdmitDeferred(SessionState& state) {
  // These have followed it from afar.
  if (!state.solve.exists()) state.DismissWatchersAndWorkers(Presence(state.solve));
  if (state.followers.has_canceller()) state.Cancel();
  for (Command& command : state.followers.TakeDeferred()) Dispatch(std::move(command), state);
}

void AdmitFromAfar(SessionState& state) {
  const SolveRecord& solve = state.solve;
  stored::ReplicaMessage yield;
  for (Command& command : state.followers.TakeDeferred()) {
    if (!ListenerOf(command)) continue;
    if (const auto* attach = std::get_if<command::Attach>(&command)) {
      // One that would be refused must not cost the present client its place.
      if (solve.exists() && Refuse(attach->listener, solve.Vet(*attach), state)) continue;
      yield.Clear();
      yield.mutable_yield()->set_client_id(attach->client_id);
    } else if (std::holds_alternative<command::Delete>(command)) {
      yield.Clear();
      yield.mutable_yield()->set_deletes(true);
    } else if (solve.exists()) {
      Dispatch(std::move(command), state);
      continue;
    }
    state.followers.Defer(std::move(command));
  }
  if (!solve.finished() && state.followers.has_canceller()) {
    stored::ReplicaMessage cancel;
    cancel.set_cancel(true);
    state.lease.SendToHolder(std::move(cancel));
  }
  if (yield.has_yield()) state.lease.SendToHolder(std::move(yield));
  if (!solve.finished()) state.workers.Report(Clock::now());
}

}  // namespace thalweg::server

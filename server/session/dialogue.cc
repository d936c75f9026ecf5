#include "server/session/dialogue.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "server/runtime/errors.h"

namespace thalweg::server {

namespace {

bool NextOnProbation(Followers::Probation& probation, const SolveRecord& solve,
                     v1::ServerMessage& message) {
  message.set_events(1);
  if (!std::exchange(probation.is_greeted, true)) {
    *message.mutable_opened() = solve.info().opened();
    message.mutable_opened()->set_recheck(true);
  } else if (!std::exchange(probation.is_asked, true)) {
    *message.mutable_query() = probation.recheck.query();
  }
  return message.kind_case() != v1::ServerMessage::KIND_NOT_SET;
}

void AddBest(Followers::Client& client, SessionState& state, v1::ServerMessage& message) {
  const std::optional<v1::Result>& best = state.stop.fallback();
  if (!client.wants_best || client.has_best || !best || Clock::now() < client.next_best) return;
  // gRPC cannot recover if a step takes the last memory while it sends. A query has made room.
  if (state.solve.head().needs_client() && !state.query.is_open()) return;
  *message.mutable_best() = *best;
  client.has_best = true;
  client.next_best = Clock::now() + PauseBetweenBests(state.solve.info().opened().dimension());
}

// They can be larger than any other part of a result, and than a client's limit on messages.
void DropLessons(v1::ServerMessage& message) {
  if (message.has_result()) message.mutable_result()->clear_lessons();
}

}  // namespace

bool NextForWorker(ShardWorkers::Worker& worker, SessionState& state, v1::ServerMessage& message) {
  if (!state.solve.opened()) return false;
  message.set_events(1);
  if (!std::exchange(worker.greeted, true)) {
    *message.mutable_opened() = state.solve.info().opened();
    message.mutable_opened()->set_labels(state.solve.head().labels());
  } else if (state.solve.finished()) {
    *message.mutable_result() = *state.solve.log().result();
    DropLessons(message);
  } else if (const Question* question = state.workers.TakeDue(worker)) {
    *message.mutable_query() = question->query;
  }
  return message.kind_case() != v1::ServerMessage::KIND_NOT_SET;
}

bool NextForClient(Followers::Client& client, SessionState& state, v1::ServerMessage& message) {
  if (client.probation) return NextOnProbation(*client.probation, state.solve, message);
  EventLog& log = state.solve.log();
  if (!client.acknowledges) log.AcknowledgeSent();
  const bool has_events = log.TakeUnsent(message);
  if (message.has_opened() && std::exchange(client.lacks_labels, false)) {
    message.mutable_opened()->set_labels(state.solve.head().labels());
  }
  if (message.has_result()) state.MarkRead();
  if (!client.wants_lessons) DropLessons(message);
  const std::string unsaved = state.solve.opened() ? state.saving.TakeWarning() : "";
  if (!unsaved.empty()) {
    v1::OracleWarning& warning = *message.add_warnings();
    warning.set_kind(v1::OracleWarning::KIND_NOT_SAVED);
    warning.set_message(unsaved);
  }
  if (state.query.stage() == PendingQuery::Stage::kUnsent && !log.has_unsent() &&
      message.kind_case() == v1::ServerMessage::KIND_NOT_SET) {
    *message.mutable_query() = state.query.Send(/*keep=*/state.solve.durable());
  }
  if (!log.has_unsent() && !message.has_opened()) AddBest(client, state, message);
  if (state.query.stage() != PendingQuery::Stage::kWithClient || message.has_query())
    client.awaits_word = false;
  if (has_events || !unsaved.empty() || message.has_query() || message.has_best()) return true;
  message.set_go_on(std::exchange(client.awaits_word, false) && !state.stop.halt());
  return message.go_on();
}

v1::SessionInfo DescribeWhole(SessionState& state, bool is_repeated) {
  v1::SessionInfo info = state.Info();
  info.set_needs_client(state.solve.head().needs_client());
  if (info.has_opened() && (!is_repeated || HasFinished(info)))
    info.mutable_opened()->set_labels(state.solve.head().labels());
  const std::deque<EventLog::Event>& events = state.solve.log().history();
  if (HasFinished(info)) {
    for (const EventLog::Event& event : events) DropLessons(*info.add_outcome() = *event);
    state.MarkRead();
  } else {
    v1::Course& course = *info.mutable_course() = state.solve.head().course();
    for (const EventLog::Event& event : events)
      course.mutable_warnings()->MergeFrom(event->warnings());
  }
  return info;
}

void HearRecheck(Followers::Client& client, const v1::Answer& answer, SessionState& state) {
  if (!client.probation || answer.query_id() != client.probation->recheck.query().id()) return;
  if (answer.has_error()) return state.DismissClient(RecheckBrokenOff());
  const absl::StatusOr<bool> is_same = client.probation->recheck.Judge(answer);
  if (!is_same.ok()) {
    return state.DismissClient(
        IdInUse(state.key.id,
                absl::StrCat("whose functions or data were not these: at a point that it knows, ",
                             is_same.status().message()),
                "go on all the same"));
  }
  client.probation->is_asked = false;
  if (*is_same) {
    // Its request has been compared already.
    state.solve.Attach({.listener = client.listener,
                        .request = v1::SolveRequest(),
                        .report_every = client.probation->report_every});
    client.probation.reset();
  }
  state.followers.WakeClient();
}

absl::Status RecheckBrokenOff() {
  return core::Refusal(absl::StatusCode::kCancelled, "CANCELLED", "",
                       "the client stopped before its functions had been compared with those of "
                       "the stored solve, which is as it was");
}

}  // namespace thalweg::server

#include "server/session/session_state.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "server/ops/log.h"
#include "server/ops/metrics.h"
#include "server/runtime/errors.h"

namespace thalweg::server {

namespace {

void LogOpening(const Key& key, const v1::SessionInfo& info) {
  const v1::Opened& opened = info.opened();
  metrics::CountOpened();
  Log(Level::kInfo, key, "opened",
      absl::StrCat("opened: ", opened.method(), ", ", opened.dimension(), " variables"),
      {{"request_id", info.request_id()}});
}

void LogEnd(const Key& key, const v1::Result& result) {
  metrics::CountEnded(result.stop_reason());
  Log(Level::kInfo, key, "ended",
      absl::StrCat("ended: ", v1::StopReason_Name(result.stop_reason()), " after ",
                   result.iterations(), " iterations and ", result.round_trips(), " round trips"),
      {{"outcome", metrics::OutcomeName(result.stop_reason())},
       {"calls", result.calls()},
       {"detail", result.message()}});
}

}  // namespace

SessionState::SessionState(const Resources& shared, const Key& name, bool may_be_stored)
    : resources(shared),
      key(name),
      lease(shared.store.cluster(), name, may_be_stored),
      runner(std::make_shared<Runner>(shared, name)) {}

Situation SessionState::situation() const {
  Situation now{.life = life,
                .lease = lease.standing(),
                .has_heir = lease.heir() != 0,
                .audience = Situation::Audience::kNobody,
                .kind = solve.kind(),
                .progress = solve.progress(),
                .client_lags = solve.log().full(),
                .query = query.stage(),
                .lag = saving.lag(),
                .due = saving.due(),
                .saving = saving.health(),
                .idleness = idleness};
  if (followers.has_onlookers()) now.audience = Situation::Audience::kOnlookers;
  if (!workers.empty()) now.audience = Situation::Audience::kWorkers;
  if (followers.has_client()) now.audience = Situation::Audience::kClient;
  if (stop.halt()) now.request = Situation::Request::kStop;
  if (solve.resume_pending()) now.request = Situation::Request::kResume;
  if (followers.has_deleters()) now.request = Situation::Request::kDelete;
  return now;
}

Situation SessionState::Survey() const {
  Situation now = situation();
  if (!runner->is_past_checkpoint()) now.engine = Situation::EngineState::kAtCheckpoint;
  if (!runner->has_engine()) now.engine = Situation::EngineState::kReleased;
  now.journal_is_complete = runner->is_complete();
  now.memory = runner->memory();
  now.is_out_of_time = runner->is_out_of_time();
  return now;
}

v1::SessionInfo SessionState::Info() const {
  using Info = v1::SessionInfo;
  Info info = solve.info();
  if (!lease.is_here()) return info;
  info.set_state(query.is_open() ? Info::STATE_WAITING : Info::STATE_RUNNING);
  if (!IsWanted(situation())) info.set_state(Info::STATE_SUSPENDED);
  if (solve.finished() && !solve.resume_pending()) info.set_state(Info::STATE_FINISHED);
  if (info.state() == Info::STATE_RUNNING || solve.finished()) info.clear_waiting_since();
  info.clear_awaited_shards();
  for (int shard = 0; query.is_open() && shard < solve.head().shards(); ++shard) {
    if (workers.OpenTicket(shard) != 0) info.add_awaited_shards(shard);
  }
  return info;
}

bool SessionState::Withholds() const {
  return solve.finished() && solve.durable() && saving.lag() == SaveState::Lag::kProgress &&
         saving.health() == SaveState::Health::kWorking && resources.store.persistent();
}

void SessionState::MarkRead() {
  if (lease.is_here() && solve.MarkRead()) saving.Note(SaveState::Lag::kSummary);
}

void SessionState::RequestStop(core::StopReason reason, std::string message) {
  if (!solve.finished() || solve.resume_pending())
    stop.Make({reason, std::move(message)}, Clock::now());
}

void SessionState::StopIfUnanswerable() {
  const Followers::Client* const client = followers.client();
  if (client == nullptr || !client->is_mute || !query.needs_client() || solve.durable()) return;
  RequestStop(core::StopReason::kOracleError,
              "the client's stream ended, or could not be parsed, while a query was open");
}

void SessionState::TakeShare(std::optional<Share> share) {
  if (!share || stop.halt() || query.stage() != PendingQuery::Stage::kWithShards) return;
  if (!share->answer.has_error()) return query.AddShare(*std::move(share), Clock::now());
  RequestStop(core::StopReason::kOracleError, absl::StrCat("the oracle of shard ", share->shard,
                                                           " failed: ", share->answer.error()));
}

void SessionState::Publish(Runner::Output output) {
  const bool was_open = solve.opened();
  solve.Add(output);
  if (output.best) {
    stop.fallback() = std::move(output.best);
    if (Followers::Client* const client = followers.client()) client->has_best = false;
  }
  // The first event was stored with the solve.
  if (was_open || solve.finished()) saving.Note(SaveState::Lag::kProgress);
  if (!was_open && solve.opened()) LogOpening(key, solve.info());
  if (output.query && output.query->for_shards) {
    const int shards = solve.head().shards();
    const auto question = query.AskShards(*std::move(output.query), shards,
                                          solve.info().opened().dimension(), Clock::now());
    for (int shard = 0; shard < shards; ++shard) workers.Ask(shard, question);
  } else if (output.query) {
    query.AskClient(*std::move(output.query), Clock::now());
    StopIfUnanswerable();
  }
  if (solve.finished()) {
    LogEnd(key, *solve.log().result());
    query.Withdraw();
    stop = {};
    workers.WithdrawQuestions();
    workers.ForgetReplicas();
    if (followers.has_client() && !output.fault.ok()) {
      notices.Add(followers.client()->listener, &Listener::Blame, output.fault);
    }
  } else if (solve.durable()) {
    if (output.journal_is_due) saving.Request(SaveState::Due::kJournal);
    if (output.can_save) saving.Request(SaveState::Due::kCheckpoint);
  }
  if (!was_open || solve.finished()) followers.WakeWatchers();
  followers.WakeClient();
  workers.WakeAll();
}

void SessionState::EndWithFallback() {
  std::optional<v1::Result>& result = stop.fallback();
  if (!result) return Fail(CancelledEarly());
  stop.Label(*result);
  Runner::Output output;
  *output.events.emplace_back().mutable_result() = *std::move(result);
  Publish(std::move(output));
}

void SessionState::Fail(const absl::Status& status) {
  solve.Fail(status);
  stop = {};
  DismissClient(status);
  DismissWatchersAndWorkers(status);
}

void SessionState::WakeAll() {
  followers.WakeClient();
  followers.WakeWatchers();
  workers.WakeAll();
}

void SessionState::DismissClient(const absl::Status& status) {
  if (followers.has_client()) last_active = Clock::now();
  followers.DismissClient(status);
}

void SessionState::DismissWatchersAndWorkers(const absl::Status& status) {
  followers.DismissWatchers(status);
  workers.Drop([](const auto& /*worker*/) { return true; }, status, solve.finished());
}

void SessionState::DismissAll(const absl::Status& status) {
  DismissClient(status);
  DismissWatchersAndWorkers(status);
  followers.DismissDeferred(status);
}

void SessionState::Reset(std::optional<Recorder::Snapshot> snapshot) {
  solve = snapshot ? SolveRecord(*std::move(snapshot)) : SolveRecord();
  query = {};
  stop = {};
  saving = {};
  pace = Pace::kOrdinary;
  idleness = Situation::Idleness::kActive;
}

}  // namespace thalweg::server

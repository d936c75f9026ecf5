// What callers do to a session.

#include "server/session.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/refusal.h"
#include "server/ops/log.h"
#include "server/ops/metrics.h"
#include "server/request.h"
#include "server/store/encoding.h"
#include "server/wall_clock.h"

namespace thalweg::server {

namespace {

using core::Clock;

// After a stop is asked for: when a turn that goes on is interrupted, and when it is left behind.
constexpr std::chrono::milliseconds kPatience(100);
constexpr std::chrono::milliseconds kLastPatience(500);

// Answers that wait this long for the next are stored, whatever that costs.
constexpr std::chrono::seconds kLull(1);

constexpr int kTicksPerWake = 5;
constexpr int kTicksPerLook = 2;

constexpr char kShuttingDown[] = "the server is shutting down";

bool IsDurable(const v1::SolveRequest& request) {
  return !request.request_id().empty() || request.detach();
}

absl::Status WorkerSilent() {
  return core::Refusal(absl::StatusCode::kUnavailable, "WORKER_SILENT", "",
                       "the worker has sent no heartbeat; join again");
}

std::uint64_t DigestOf(const v1::SolveRequest& request) {
  return IsDurable(request) ? Checksum(request.SerializeAsString()) : 0;
}

}  // namespace

Session::Session(const Host& host, Key key, bool may_be_stored,
                 std::function<void(Session&)> on_retired)
    : host_(host),
      key_(std::move(key)),
      on_retired_(std::move(on_retired)),
      runner_(std::make_shared<Runner>(host, key_)) {
  loaded_ = !may_be_stored;
}

std::shared_ptr<Listener> Session::ListenerOf(const Command& command) {
  return std::visit(
      [](const auto& kind) -> std::shared_ptr<Listener> {
        if constexpr (requires { kind.listener; }) return kind.listener;
        return nullptr;
      },
      command);
}

bool Session::Submit(Command& command) {
  Lock lock(*this);
  if (phase_ == Phase::kRetired) return false;
  submitted_ = true;
  auto* const letter = std::get_if<stored::Letter>(&command);
  if (letter == nullptr) last_active_ = Clock::now();
  if (letter != nullptr && (letter->has_question() || letter->has_look_again())) {
    HearHolder(*letter, lock);
  } else if (loaded_ && heir_ == 0 && !lease_lost_) {
    Apply(std::move(command), lock);
  } else {
    waiting_.push_back(std::move(command));
    look_due_ = true;
  }
  return true;
}

void Session::Apply(Command command, Lock& lock) {
  std::visit([&](auto& kind) { Apply(std::move(kind), lock); }, command);
}

// For a solve that exists.
absl::Status Session::Vet(const Attach& attach) const {
  if (attach.request) {
    if (DigestOf(*attach.request) == head_.request_digest()) return absl::OkStatus();
    return core::Refusal(
        absl::StatusCode::kAlreadyExists, "ID_IN_USE", "request_id",
        absl::StrCat("belongs to the solve ", key_.id,
                     ", whose request differs; attach to that to change its budget"));
  }
  if (!durable_ || !deleters_.empty()) return UnknownSession();
  if (attach.no_oracles && head_.needs_client() && (attach.resume ? can_go_on() : !finished())) {
    return core::Incompatible(
        "attach", "this solve asks its client, so it needs a program that has its oracles");
  }
  return absl::OkStatus();
}

// What the present link is told when this client takes its place.
absl::Status Session::Displacement(const std::string& client_id) const {
  if (!client_id.empty() && client_id == link_client_id_) return Moved();
  return core::Refusal(absl::StatusCode::kAborted, "ATTACHED_ELSEWHERE", "",
                       "another client has attached to this solve");
}

void Session::Apply(Attach attach, Lock& lock) {
  absl::Status refusal = closing_ ? ShuttingDown() : failure_;
  if (exists_) refusal.Update(Vet(attach));
  if (!exists_ && !attach.request) refusal.Update(UnknownSession());
  if (!refusal.ok()) return lock.Dismiss(std::move(attach.listener), refusal);
  if (attach.request && !std::exchange(exists_, true)) {
    durable_ = IsDurable(*attach.request);
    head_.set_request_digest(DigestOf(*attach.request));
    head_.set_needs_client(NeedsClient(attach.request->problem()));
    head_.set_shards(CountShards(attach.request->problem()));
    info_.set_session_id(key_.id);
    info_.set_request_id(attach.request->request_id());
    info_.set_detached(attach.request->detach());
    info_.set_create_time(WallTime());
    runner_->Propose(*std::move(attach.request), durable_);
  }
  Unlink(Displacement(attach.client_id), lock);
  link_client_id_ = std::move(attach.client_id);
  link_ = std::move(attach.listener);
  link_acknowledges_ = attach.acknowledges && durable_;
  link_is_mute_ = query_sent_ = false;
  if (attach.resume && can_go_on()) resume_ = std::move(attach.resume);
  // Whoever runs a named solve again after such an end means it to go on.
  const bool broken_off = info_.stop_reason() == v1::STOP_REASON_CANCELLED ||
                          info_.stop_reason() == v1::STOP_REASON_ORACLE_ERROR;
  if (attach.request && broken_off) resume_.emplace();
  if (attach.report_every) head_.set_report_every(*attach.report_every);
  log_.Rewind(attach.events_seen);
  lock.Later([link = link_] { link->Admit(); });
}

void Session::Apply(Watch watch, Lock& lock) {
  const absl::Status refusal = exists_ || !failure_.ok() ? failure_ : UnknownSession();
  if (!refusal.ok()) return lock.Dismiss(std::move(watch.listener), refusal);
  if (watch.cancels) Cancel();
  lock.Later([listener = watch.listener] { listener->Admit(); });
  watchers_.push_back(std::move(watch));
}

void Session::Apply(Delete command, Lock& lock) {
  if (!exists_ && failure_.ok()) return lock.Dismiss(std::move(command.listener), UnknownSession());
  RequestStop({core::StopReason::kCancelled, "the solve was deleted"});
  deleters_.push_back(std::move(command.listener));
}

void Session::Apply(TakeUp /*command*/, Lock& /*lock*/) {}

void Session::RequestStop(core::Halt halt) {
  if (stop_ || (finished() && !resume_)) return;
  stop_ = std::move(halt);
  stop_time_ = Clock::now();
}

bool Session::Next(const Listener& from, v1::ServerMessage& message) {
  const Lock lock(*this);
  if (Crew::Worker* worker = crew_.Find(from)) return NextForWorker(*worker, message);
  if (&from != link_.get() || resume_ || withholds()) return false;
  if (!link_acknowledges_) log_.AcknowledgeSent();
  bool has_news = log_.TakeUnsent(message);
  if (!unsaved_notice_.empty() && log_.last() > 0) {
    v1::OracleWarning& warning = *message.add_warnings();
    warning.set_kind(v1::OracleWarning::KIND_NOT_SAVED);
    warning.set_message(std::exchange(unsaved_notice_, ""));
    has_news = true;
  }
  if (query_ && !query_->for_shards && !query_sent_ && !log_.has_unsent() &&
      message.kind_case() == v1::ServerMessage::KIND_NOT_SET) {
    // Only a durable solve may have to send it again.
    *message.mutable_query() = durable_ ? v1::Query(query_->message) : std::move(query_->message);
    has_news = query_sent_ = true;
  }
  return has_news;
}

absl::Status Session::Answer(const Listener& from, v1::Answer answer) {
  Lock lock(*this);
  if (Crew::Worker* worker = crew_.Find(from)) {
    HearWorker(*worker, std::move(answer), lock);
    return absl::OkStatus();
  }
  if (&from != link_.get()) return absl::OkStatus();
  if (answer.query_id() == 0 || answer.query_id() > last_query_) {
    return core::Refusal(absl::StatusCode::kInvalidArgument, "UNKNOWN_QUERY", "answer.query_id",
                         absl::StrCat("query ", answer.query_id(), " was never sent; ", last_query_,
                                      " have been, numbered from 1"));
  }
  if (answer.query_id() < last_query_ || !query_ || !query_sent_ || stop_) return absl::OkStatus();
  log_.AcknowledgeSent();
  if (answer.has_error()) {
    RequestStop(
        {core::StopReason::kOracleError, absl::StrCat("the oracle failed: ", answer.error())});
    return absl::OkStatus();
  }
  CloseQuery(std::move(answer));
  TakeTurnIfBrief(lock);
  return absl::OkStatus();
}

void Session::CloseQuery(v1::Answer answer) {
  if (!query_) return;
  metrics::ObserveRoundTrip(Clock::now() - query_time_);
  auto entry = std::make_shared<stored::Journal::Entry>();
  *entry->mutable_answer() = std::move(answer);
  entry->set_fingerprint(query_->fingerprint);
  answer_ = std::move(entry);
  query_.reset();
}

void Session::Acknowledge(const Listener& from, std::int64_t events_seen) {
  const Lock lock(*this);
  if (Crew::Worker* worker = crew_.Find(from)) worker->heard = Clock::now();
  if (&from == link_.get()) log_.Acknowledge(events_seen);
}

void Session::Stop(const Listener& from, core::Halt halt) {
  const Lock lock(*this);
  if (&from == link_.get()) RequestStop(std::move(halt));
}

// A stream that breaks looks like this too, at first.
void Session::EndOfInput(const Listener& from) {
  Lock lock(*this);
  if (&from != link_.get()) return;
  link_is_mute_ = true;
  if (durable_ && !stop_ && !finished() && log_.last() > 0) Depart(lock);
}

void Session::Unlink(const absl::Status& status, Lock& lock) {
  if (!link_) return;
  last_active_ = Clock::now();
  lock.Dismiss(std::exchange(link_, nullptr), status);
}

void Session::Leave(const Listener& listener) {
  Lock lock(*this);
  std::erase_if(waiting_, [&](const Command& own) { return ListenerOf(own).get() == &listener; });
  std::erase_if(watchers_, [&](const Watch& own) { return own.listener.get() == &listener; });
  DropWorkers([&](const Crew::Worker& own) { return own.stream.get() == &listener; },
              absl::OkStatus(), lock);
  if (&listener == link_.get()) Depart(lock);
}

void Session::Depart(Lock& lock) {
  Unlink(absl::OkStatus(), lock);
  if (finished() || info_.detached()) return;
  departed_ = true;
  const char* const event = durable_ ? "suspended" : "dropped";
  Log(Level::kInfo, key_, event, absl::StrCat(event, ": the client is gone"));
  if (!durable_) RequestStop({core::StopReason::kCancelled, "the client is gone"});
}

// The watchers and the workers.
void Session::DismissFollowers(const absl::Status& status, Lock& lock) {
  for (Watch& watch : std::exchange(watchers_, {})) lock.Dismiss(std::move(watch.listener), status);
  DropWorkers([](const Crew::Worker& /*worker*/) { return true; }, status, lock);
}

void Session::DismissAll(const absl::Status& status, Lock& lock) {
  Unlink(status, lock);
  DismissFollowers(status, lock);
  for (const Command& command : std::exchange(waiting_, {})) {
    if (auto listener = ListenerOf(command)) lock.Dismiss(std::move(listener), status);
  }
}

v1::SessionInfo::State Session::CurrentState() const {
  using Info = v1::SessionInfo;
  if (finished() && !resume_) return Info::STATE_FINISHED;
  if (!wanted()) return Info::STATE_SUSPENDED;
  return query_ ? Info::STATE_WAITING : Info::STATE_RUNNING;
}

v1::SessionInfo::State Session::State() {
  const Lock lock(*this);
  return loaded_ && exists_ ? CurrentState() : v1::SessionInfo::STATE_UNSPECIFIED;
}

v1::SessionInfo Session::Info() const {
  v1::SessionInfo info = info_;
  if (!loaded_) return info;
  info.set_state(CurrentState());
  info.clear_awaited_shards();
  for (int shard = 0; tally_ && shard < head_.shards(); ++shard) {
    if (crew_.OpenTicket(shard) != 0) info.add_awaited_shards(shard);
  }
  return info;
}

std::optional<v1::SessionInfo> Session::Describe(bool with_outcome) {
  const Lock lock(*this);
  if (log_.last() == 0 || withholds()) return std::nullopt;
  v1::SessionInfo info = Info();
  if (with_outcome && info.state() == v1::SessionInfo::STATE_FINISHED) {
    for (const EventLog::Event& event : log_.history()) *info.add_outcome() = *event;
  }
  return info;
}

void Session::WakeWatchers(Lock& lock) {
  for (const Watch& watch : watchers_) lock.Later([watcher = watch.listener] { watcher->Wake(); });
}

void Session::Tick() {
  Lock lock(*this);
  const Clock::time_point now = Clock::now();
  WakeWatchers(lock);
  if (++ticks_ % kTicksPerLook == 0) look_due_ = true;
  if (ticks_ % kTicksPerWake == 0) {
    DropWorkers([&](const Crew::Worker& worker) { return Crew::IsSilent(worker, now); },
                WorkerSilent(), lock);
    // For their heartbeats.
    Wake(lock);
    WakeWorkers(lock);
  }
  // A stored solve that is being made again has no point to give yet.
  if (stop_ && computing_since_ && (fallback_ || log_.last() == 0)) {
    const Clock::duration overdue = now - std::max(stop_time_, *computing_since_);
    if (overdue > kPatience) runner_->Interrupt();
    if (overdue > kLastPatience) Abandon(lock);
  }
  if (phase_ != Phase::kIdle || !durable_) return;
  save_soon_ = now > last_active_ + kLull;
  retries_save_ = now > last_save_ + kLull;
  // Making the engine again must take far less than the pause that it has already been.
  releases_ = now > last_active_ + std::max<std::chrono::duration<double>>(
                                       host_.idle_time, attended() ? 50 * runner_->rebuild_time()
                                                                   : Clock::duration());
}

void Session::Close() {
  Lock lock(*this);
  closing_ = retries_save_ = true;
  if (!loaded_ && host_.store.cluster() != nullptr) {
    DismissAll(ShuttingDown(), lock);
  } else if (durable_ && host_.store.persistent()) {
    if (!finished()) Unlink(ShuttingDown(), lock);
  } else if (exists_ && (followed() || phase_ != Phase::kIdle)) {
    RequestStop({core::StopReason::kCancelled, kShuttingDown});
  }
}

}  // namespace thalweg::server

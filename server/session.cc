// What callers do to a session. Its turns are in session_turns.cc.

#include "server/session.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/refusal.h"
#include "server/request.h"
#include "server/store/encoding.h"
#include "server/wall_clock.h"
#include "spdlog/spdlog.h"

namespace thalweg::server {

namespace {

using core::Clock;

// After a stop is asked for: when a turn that goes on is interrupted, and when it is left behind.
constexpr std::chrono::milliseconds kPatience(100);
constexpr std::chrono::milliseconds kLastPatience(500);

// Answers that wait this long for the next are stored, whatever that costs.
constexpr std::chrono::seconds kLull(1);

constexpr int kTicksPerWake = 5;

constexpr char kShuttingDown[] = "the server is shutting down";

}  // namespace

Session::Session(const Host& host, Key key, bool may_be_stored,
                 std::function<void(Session&)> on_retired)
    : host_(host),
      key_(std::move(key)),
      on_retired_(std::move(on_retired)),
      runner_(std::make_shared<Runner>(host, key_)),
      loaded_(!may_be_stored) {}

bool Session::Submit(Command& command) {
  Lock lock(*this);
  if (phase_ == Phase::kRetired) return false;
  last_active_ = Clock::now();
  submitted_ = true;
  if (loaded_) {
    std::visit([&](auto& kind) { Apply(std::move(kind), lock); }, command);
  } else {
    waiting_.push_back(std::move(command));
  }
  return true;
}

void Session::Apply(Attach attach, Lock& lock) {
  absl::Status refusal = closing_ ? ShuttingDown() : failure_;
  if (attach.request && refusal.ok()) {
    const bool durable = !attach.request->request_id().empty() || attach.request->detach();
    const std::uint64_t digest = durable ? Checksum(attach.request->SerializeAsString()) : 0;
    if (!std::exchange(exists_, true)) {
      durable_ = durable;
      head_.set_request_digest(digest);
      head_.set_needs_client(NeedsClient(attach.request->problem()));
      info_.set_session_id(key_.id);
      info_.set_request_id(attach.request->request_id());
      info_.set_detached(attach.request->detach());
      info_.set_create_time(WallTime());
      runner_->Propose(*std::move(attach.request), durable);
    } else if (digest != head_.request_digest()) {
      refusal = core::Refusal(
          absl::StatusCode::kAlreadyExists, "ID_IN_USE", "request_id",
          absl::StrCat("belongs to the solve ", key_.id,
                       ", whose request differs; attach to that to change its budget"));
    }
  } else if (!exists_ || !durable_ || !deleters_.empty()) {
    refusal.Update(UnknownSession());
  } else if (attach.no_oracles && head_.needs_client() &&
             (!finished() || (attach.resume && CanResume(info_.stop_reason())))) {
    refusal.Update(core::Incompatible(
        "attach", "this solve asks its client, so it needs a program that has its oracles"));
  }
  if (!refusal.ok()) {
    return lock.Later([listener = attach.listener, refusal] { listener->Dismiss(refusal); });
  }
  Unlink(core::Refusal(absl::StatusCode::kAborted, "ATTACHED_ELSEWHERE", "",
                       "another client has attached to this solve"),
         lock);
  link_ = std::move(attach.listener);
  link_acknowledges_ = attach.acknowledges && durable_;
  link_is_mute_ = query_sent_ = false;
  if (attach.resume && (!finished() || CanResume(info_.stop_reason()))) {
    resume_ = std::move(attach.resume);
  }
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
  if (!refusal.ok()) {
    return lock.Later([listener = watch.listener, refusal] { listener->Dismiss(refusal); });
  }
  if (watch.cancels) RequestStop({core::StopReason::kCancelled, "the solve was cancelled"});
  lock.Later([listener = watch.listener] { listener->Admit(); });
  watchers_.push_back(std::move(watch.listener));
}

void Session::Apply(Delete command, Lock& lock) {
  if (!exists_ && failure_.ok()) {
    return lock.Later([listener = command.listener] { listener->Dismiss(UnknownSession()); });
  }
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
  if (&from != link_.get() || resume_ || withholds()) return false;
  if (!link_acknowledges_) log_.AcknowledgeSent();
  bool has_news = log_.TakeUnsent(message);
  if (!unsaved_notice_.empty() && log_.last() > 0) {
    v1::OracleWarning& warning = *message.add_warnings();
    warning.set_kind(v1::OracleWarning::KIND_NOT_SAVED);
    warning.set_message(std::exchange(unsaved_notice_, ""));
    has_news = true;
  }
  if (query_ && !query_sent_ && !log_.has_unsent() &&
      message.kind_case() == v1::ServerMessage::KIND_NOT_SET) {
    // Only a durable solve may have to send it again.
    *message.mutable_query() = durable_ ? v1::Query(query_->message) : std::move(query_->message);
    has_news = query_sent_ = true;
  }
  return has_news;
}

absl::Status Session::Answer(const Listener& from, v1::Answer answer) {
  const Lock lock(*this);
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
  auto entry = std::make_shared<stored::Journal::Entry>();
  *entry->mutable_answer() = std::move(answer);
  entry->set_fingerprint(query_->fingerprint);
  answer_ = std::move(entry);
  query_.reset();
  return absl::OkStatus();
}

void Session::Acknowledge(const Listener& from, std::int64_t events_seen) {
  const Lock lock(*this);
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
  lock.Later([link = std::exchange(link_, nullptr), status] { link->Dismiss(status); });
}

void Session::Leave(const Listener& listener) {
  Lock lock(*this);
  std::erase_if(watchers_, [&](const auto& watcher) { return watcher.get() == &listener; });
  if (&listener == link_.get()) Depart(lock);
}

void Session::Depart(Lock& lock) {
  Unlink(absl::OkStatus(), lock);
  if (finished() || info_.detached()) return;
  departed_ = true;
  spdlog::info("session {} {}: the client is gone", key_.id, durable_ ? "suspended" : "dropped");
  if (!durable_) RequestStop({core::StopReason::kCancelled, "the client is gone"});
}

v1::SessionInfo Session::Info() const {
  using Info = v1::SessionInfo;
  Info info = info_;
  info.set_state(query_ ? Info::STATE_WAITING : Info::STATE_RUNNING);
  if (!wanted()) info.set_state(Info::STATE_SUSPENDED);
  if (finished() && !resume_) info.set_state(Info::STATE_FINISHED);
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
  for (const auto& watcher : watchers_) lock.Later([watcher] { watcher->Wake(); });
}

void Session::Tick() {
  Lock lock(*this);
  const Clock::time_point now = Clock::now();
  WakeWatchers(lock);
  // For its heartbeat.
  if (++ticks_ % kTicksPerWake == 0) Wake(lock);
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
                                       host_.idle_time,
                                       link_ ? 50 * runner_->rebuild_time() : Clock::duration());
}

void Session::Close() {
  Lock lock(*this);
  closing_ = retries_save_ = true;
  if (durable_ && host_.store.persistent()) {
    if (!finished()) Unlink(ShuttingDown(), lock);
  } else if (exists_ && (link_ || !watchers_.empty() || phase_ != Phase::kIdle)) {
    RequestStop({core::StopReason::kCancelled, kShuttingDown});
  }
}

}  // namespace thalweg::server

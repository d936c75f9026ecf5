#include "server/session_stream.h"

#include <chrono>
#include <exception>
#include <utility>

#include "core/refusal.h"
#include "server/errors.h"
#include "server/session.h"
#include "spdlog/spdlog.h"

namespace thalweg::server {

namespace {

// How long a session computes before others get the thread and its own messages are looked at.
constexpr std::chrono::milliseconds kSlice(10);

absl::Status Unexpected(absl::string_view field, absl::string_view detail) {
  return core::Refusal(absl::StatusCode::kInvalidArgument, "UNEXPECTED_MESSAGE", field, detail);
}

}  // namespace

SessionStream::SessionStream(grpc::CallbackServerContext& context, const Resources& resources,
                             std::function<void(SessionStream*)> on_done)
    : context_(context), resources_(resources), on_done_(std::move(on_done)) {}

SessionStream::~SessionStream() = default;

void SessionStream::Release() {
  const auto on_done = std::move(on_done_);  // The call may destroy this stream.
  on_done(this);
}

void SessionStream::Note(bool Events::* event) {
  const std::lock_guard lock(mutex_);
  events_.*event = true;
  if (!std::exchange(scheduled_, true)) Schedule();
}

void SessionStream::Schedule() {
  resources_.pool.Post([self = shared_from_this()] { self->TakeTurn(); });
}

void SessionStream::TakeTurn() {
  std::unique_lock lock(mutex_);
  const Events events = std::exchange(events_, {});
  lock.unlock();

  bool more = true;
  try {
    Absorb(events);
    more = Proceed();
  } catch (const std::exception& exception) {
    // If even the result cannot be made, the error goes out alone.
    if (!error_.ok()) session_.reset();
    Fail(FromException(exception));
  }
  if (closed_) return;  // `scheduled_` stays set, so there is no further turn.

  lock.lock();
  scheduled_ = more || events_ != Events();
  if (scheduled_) Schedule();
}

void SessionStream::Absorb(const Events& events) {
  if (events.written || events.write_failed) {
    writing_ = false;
    outbound_.Clear();
  }
  client_gone_ |= events.write_failed || events.cancelled;
  read_ended_ |= events.read_ended;
  if (events.shutting_down) {
    constexpr char kWhy[] = "the server is shutting down";
    if (session_) {
      session_->Stop({core::StopReason::kCancelled, kWhy});
    } else {
      Fail(core::Refusal(absl::StatusCode::kUnavailable, "SHUTTING_DOWN", "", kWhy));
    }
  }
  if (events.received && error_.ok() && !client_gone_) {
    const absl::Status status = Handle(inbound_);
    inbound_.Clear();
    if (status.ok()) {
      Read(inbound_);
    } else {
      Fail(status);
    }
  }
}

absl::Status SessionStream::Handle(const v1::ClientMessage& message) {
  if (!session_ && !message.has_create()) return Unexpected("create", "must be the first message");
  switch (message.kind_case()) {
    case v1::ClientMessage::kCreate: {
      if (session_) return Unexpected("create", "this stream already has a solve");
      auto session = Session::Create(message.create(), resources_.blobs, can_answer());
      THALWEG_RETURN_IF_ERROR(session.status());
      session_ = *std::move(session);
      return absl::OkStatus();
    }
    case v1::ClientMessage::kAnswer:
      return session_->Accept(message.answer());
    case v1::ClientMessage::kCancel:
      session_->Stop({core::StopReason::kCancelled, "the client cancelled the solve"});
      return absl::OkStatus();
    case v1::ClientMessage::KIND_NOT_SET:
      break;
  }
  return Unexpected("kind", "the message is empty, or of a kind that this server does not know");
}

bool SessionStream::Proceed() {
  if (writing_) return false;
  if (!session_ && read_ended_) {
    Fail(Unexpected("create", "the stream ended, or could not be parsed, before this message"));
  }
  if (client_gone_ || (session_ ? session_->finished() : !error_.ok())) {
    Close();
    return false;
  }
  if (!session_) return false;
  if (session_->waiting()) {
    if (!read_ended_) return false;
    session_->Stop({core::StopReason::kOracleError,
                    "the client's stream ended, or could not be parsed, while a query was open"});
  }
  if (!session_->Run(core::Clock::now() + kSlice, outbound_)) return true;
  writing_ = true;
  Write(outbound_);
  return false;
}

void SessionStream::Fail(const absl::Status& error) {
  error_.Update(error);
  if (!session_) return;
  const bool client_at_fault = error.code() == absl::StatusCode::kInvalidArgument;
  session_->Stop({client_at_fault ? core::StopReason::kOracleError : core::StopReason::kCancelled,
                  core::Describe(error)});
}

void SessionStream::Close() {
  if (session_ && !session_->finished()) {
    spdlog::info("session {} dropped: the client is gone", session_->id());
  }
  session_.reset();
  closed_ = true;
  End(ToGrpc(error_, context_));
}

}  // namespace thalweg::server

#include "client/cpp/stream.h"

#include <condition_variable>
#include <mutex>
#include <random>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cpp/request.h"

namespace thalweg::internal {

namespace {

bool IsSame(const v1::Query& one, const v1::Query& other) {
  const auto asked = [](v1::Query query) {
    query.clear_partial();
    return query.SerializeAsString();
  };
  return one.id() == other.id() && asked(one) == asked(other);
}

}  // namespace

std::string RandomId() {
  std::random_device entropy;
  return absl::StrFormat("%08x%08x%08x%08x", entropy(), entropy(), entropy(), entropy());
}

class Stream::Call {
 public:
  Call(const Connection& connection, bool beats)
      : connection_(connection),
        context_(connection.NewContext()),
        stream_(connection.stub().RunSession(context_.get())) {
    if (beats) heart_ = std::jthread([this](const std::stop_token& stop) { Beat(stop); });
  }

  ~Call() { context_->TryCancel(); }

  // A failed write shows up as the end of reading.
  void Write(const v1::ClientMessage& message) {
    const std::lock_guard lock(writing_);
    stream_->Write(message);
  }

  bool Read(v1::ServerMessage& message) { return stream_->Read(&message); }

  absl::Status Finish() {
    heart_ = {};
    return connection_.Translate(stream_->Finish(), *context_);
  }

 private:
  // The user's oracle holds the calling thread, for as long as it likes.
  void Beat(const std::stop_token& stop) {
    constexpr std::chrono::seconds kInterval(20);
    v1::ClientMessage message;
    message.mutable_heartbeat();
    std::unique_lock lock(writing_);
    for (std::condition_variable_any sleeper;
         !sleeper.wait_for(lock, stop, kInterval, [&] { return stop.stop_requested(); });) {
      stream_->Write(message);
    }
  }

  const Connection& connection_;
  std::unique_ptr<grpc::ClientContext> context_;
  std::unique_ptr<grpc::ClientReaderWriter<v1::ClientMessage, v1::ServerMessage>> stream_;
  std::mutex writing_;
  std::jthread heart_;  // last, so that it is joined first
};

Stream::Stream(const Connection& connection, v1::ClientMessage first)
    : connection_(connection),
      durable_(!first.has_create() || !first.create().request_id().empty()),
      backoff_(connection.patience()) {
  if (first.has_join()) shard_ = first.join().shard();
  Open(first);
  if (durable_) first_ = std::move(first);
}

Stream::~Stream() = default;

void Stream::Open(v1::ClientMessage& first) {
  first.set_client_id(client_id_);
  first.set_wants_best(!shard_);
  if (first.has_attach()) first.mutable_lessons();
  call_ = std::make_unique<Call>(connection_, durable_);
  call_->Write(first);
  if (cancelled_) Cancel();
}

absl::Status Stream::Reopen(absl::Status error) {
  if (error.ok()) return absl::UnavailableError("the server ended the solve with no result");
  if (!durable_ || !connection_.AwaitRetry(error, backoff_)) {
    if (!durable_ || session_id_.empty()) return error;
    return MakeError(error.code(),
                     absl::StrCat(error.message(), " (the solve's id is ", session_id_, ")"),
                     ErrorReason(error), ErrorField(error));
  }
  if (first_) {
    Open(*first_);
    return absl::OkStatus();
  }
  v1::ClientMessage first;
  if (shard_) {
    first.mutable_join()->set_session_id(session_id_);
    first.mutable_join()->set_shard(*shard_);
  } else {
    first.mutable_attach()->set_session_id(session_id_);
    first.mutable_attach()->set_events_seen(events_seen_);
  }
  Open(first);
  return absl::OkStatus();
}

bool Stream::Exchange(const v1::ClientMessage& part, bool patient) {
  if (!patient) backoff_ = Backoff(0);
  parts_.MergeFrom(part);
  call_->Write(part);
  for (v1::ServerMessage message;;) {
    if (const absl::Status status = Receive(message); !status.ok()) {
      backlog_.emplace_back(status);
      return false;
    }
    if (message.go_on()) return true;
    backlog_.emplace_back(message);
    if (message.has_query() || message.has_result()) return false;
  }
}

absl::Status Stream::Read(v1::ServerMessage& message) {
  if (backlog_.empty()) return Receive(message);
  absl::StatusOr<v1::ServerMessage> next = std::move(backlog_.front());
  backlog_.pop_front();
  if (!next.ok()) return next.status();
  message = *std::move(next);
  return absl::OkStatus();
}

absl::Status Stream::Receive(v1::ServerMessage& message) {
  while (!call_->Read(message)) {
    if (absl::Status status = Reopen(call_->Finish()); !status.ok()) return status;
  }
  connection_.NoteResponse();
  const bool is_repeated = message.has_query() && IsSame(message.query(), answered_);
  // A worker is told of the opening each time that it joins.
  if (!is_repeated && !(message.has_opened() && !first_)) backoff_.Reset();
  events_seen_ = message.events();
  if (message.has_opened()) {
    session_id_ = message.opened().session_id();
    if (!message.opened().recheck()) first_.reset();
  }
  if (!message.has_query()) {
    if (!durable_ || message.iterates().empty()) return absl::OkStatus();
    v1::ClientMessage heartbeat;
    heartbeat.mutable_heartbeat()->set_events_seen(events_seen_);
    call_->Write(heartbeat);
  } else if (is_repeated) {
    call_->Write(parts_.has_partial() ? parts_ : answer_);
    message.clear_query();
  }
  return absl::OkStatus();
}

void Stream::Answer(v1::Query query, Responder& responder) {
  answered_ = std::move(query);
  parts_.Clear();
  if (!responder.Respond(answered_, *answer_.mutable_answer(), *this)) {
    answered_.Clear();
    return;
  }
  parts_.Clear();
  call_->Write(answer_);
}

void Stream::Cancel() {
  cancelled_ = true;
  v1::ClientMessage message;
  message.mutable_cancel();
  call_->Write(message);
}

}  // namespace thalweg::internal

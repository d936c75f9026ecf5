#include <atomic>
#include <utility>

#include "core/runtime/refusal.h"
#include "proto/digest.h"
#include "server/request/request.h"
#include "server/rpc/calls.h"
#include "server/rpc/session_reactor.h"

namespace thalweg::server {

namespace {

constexpr std::size_t kLongestId = 200;

absl::Status CheckId(absl::string_view field, const std::string& id) {
  return id.size() > kLongestId ? core::InvalidField(field, "is longer than 200 bytes")
                                : absl::OkStatus();
}

absl::Status Unexpected(absl::string_view field, absl::string_view detail) {
  return core::Refusal(absl::StatusCode::kInvalidArgument, "UNEXPECTED_MESSAGE", field, detail);
}

template <class Reactor>
class SolveStream : public SessionReactor<Reactor, v1::ServerMessage> {
 public:
  SolveStream(grpc::CallbackServerContext& context, const Caller& caller, Registry& registry,
              Seconds heartbeat)
      : SolveStream::SessionReactor(context, caller), registry_(registry), heartbeat_(heartbeat) {}

  // `first` has what the client says beside the request.
  absl::Status Create(v1::SolveRequest request, bool can_answer, const v1::ClientMessage& first) {
    THALWEG_RETURN_IF_ERROR(CheckId("request_id", request.request_id()));
    if ((request.detach() || !can_answer) && NeedsClient(request.problem())) {
      return core::Incompatible(
          "problem", request.detach() ? "has oracles of the client's, so it cannot be detached"
                                      : "has oracles of the client's, which need RunSession");
    }
    const std::int64_t every =
        request.reporting().has_every() ? request.reporting().every() : (can_answer ? 1 : 0);
    THALWEG_RETURN_IF_ERROR(core::RequireAtLeast("reporting.every", static_cast<double>(every), 0));
    request.mutable_reporting()->clear_every();
    leaves_once_opened_ = request.detach();
    std::string id =
        request.request_id().empty() ? "" : codec::SessionIdFor(owner(), request.request_id());
    this->Follow(registry_.Submit(
        owner(), std::move(id),
        command::Attach{
            .listener = this->shared_from_this(),
            .request = std::move(request),
            .request_id_is_invented = first.request_id_is_invented(),
            .labels = first.labels(),
            .conventions = {first.conventions().begin(), first.conventions().end()},
            .report_every = every,
            .acknowledges = can_answer,
            .client_id = first.client_id(),
            .rechecks = first.recheck(),
            .wants_best = first.wants_best(),
            .lessons = first.has_lessons() ? std::optional(first.lessons()) : std::nullopt}));
    return absl::OkStatus();
  }

  absl::Status Attach(const v1::ClientMessage& first) {
    const v1::Attach& message = first.attach();
    if (message.session_id().empty()) return UnknownSession();
    command::Attach attach{
        .listener = this->shared_from_this(),
        .events_seen = std::clamp<std::int64_t>(message.events_seen(), 0, INT64_MAX / 2),
        .client_id = first.client_id(),
        .wants_best = first.wants_best()};
    THALWEG_RETURN_IF_ERROR(core::RequireAtLeast("attach.report_every",
                                                 static_cast<double>(message.report_every()), 0));
    attach.no_oracles = message.no_oracles();
    leaves_once_opened_ = attach.leaves = message.leaves();
    if (attach.leaves) attach.events_seen = 0;
    if (first.has_lessons()) attach.lessons.emplace();
    if (message.has_report_every()) attach.report_every = message.report_every();
    if (message.has_resume()) {
      THALWEG_RETURN_IF_ERROR(core::Within("attach.resume", ValidateBudget(message.resume())));
      attach.resume = message.resume();
    }
    this->Follow(registry_.Submit(owner(), message.session_id(), std::move(attach)));
    return absl::OkStatus();
  }

  absl::Status Join(const v1::Join& message) {
    std::string id = message.request_id().empty()
                         ? message.session_id()
                         : codec::SessionIdFor(owner(), message.request_id());
    if (id.empty()) return core::InvalidField("join", "needs a session_id or a request_id");
    this->Follow(registry_.Submit(owner(), std::move(id),
                                  command::Join{this->shared_from_this(), message.shard()}));
    return absl::OkStatus();
  }

 protected:
  Registry& registry() { return registry_; }

 private:
  bool Fill(Session& session, v1::ServerMessage& message) final {
    const Time now = Clock::now();
    const bool has_news = session.Next(*this, message);
    // A client takes the first message for `opened`.
    if (!has_news && (message.events() == 0 || now < last_write_ + heartbeat_)) return false;
    last_write_ = now;
    return true;
  }

  bool IsLast(const v1::ServerMessage& message) const final {
    return message.has_result() || (leaves_once_opened_ && message.has_opened());
  }

  const std::string& owner() const { return this->caller().user(); }

  Registry& registry_;
  Seconds heartbeat_;
  bool leaves_once_opened_ = false;
  Time last_write_ = Clock::now();
};

class RunSessionStream final
    : public SolveStream<grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage>> {
 public:
  using SolveStream::SolveStream;

  void Start() {
    registry().Enlist(shared_from_this());
    WhileOpen([&] { StartRead(&inbound_); });
  }

  // The second message waits until the session has taken the stream on, which may be before or
  // after the first has been handled.
  void Admit() override {
    SolveStream::Admit();
    ReadOnceReady();
  }

  void OnReadDone(bool ok) override {
    if (!started_) registry().Discharge(*this);
    if (const absl::Status status = caller().status(); !status.ok()) return Dismiss(status);
    const absl::Status status = Guard([&] { return started_ ? Continue(ok) : Begin(ok); });
    if (status.ok()) return;
    const std::shared_ptr<Session> following = session();
    if (!following || is_worker_) return Dismiss(status);
    // The result comes first.
    Blame(status);
    following->Stop(*this, {core::StopReason::kOracleError, core::Describe(status)});
  }

 private:
  absl::Status Begin(bool ok) {
    started_ = true;
    if (!ok) {
      return Unexpected("create", "the stream ended, or could not be parsed, before this message");
    }
    THALWEG_RETURN_IF_ERROR(CheckId("client_id", inbound_.client_id()));
    is_worker_ = inbound_.has_join();
    if (inbound_.has_create()) {
      THALWEG_RETURN_IF_ERROR(
          Create(std::move(*inbound_.mutable_create()), /*can_answer=*/true, inbound_));
    } else if (inbound_.has_attach()) {
      THALWEG_RETURN_IF_ERROR(Attach(inbound_));
    } else if (is_worker_) {
      THALWEG_RETURN_IF_ERROR(Join(inbound_.join()));
    } else {
      return Unexpected("create", "must be the first message");
    }
    ReadOnceReady();
    return absl::OkStatus();
  }

  void ReadOnceReady() {
    if (--unready_ == 0) WhileOpen([&] { StartRead(&inbound_); });
  }

  absl::Status Continue(bool ok) {
    const std::shared_ptr<Session> following = session();
    if (!following) return absl::OkStatus();
    if (!ok) {
      is_worker_ ? Dismiss(absl::OkStatus()) : following->EndOfInput(*this);
      return absl::OkStatus();
    }
    THALWEG_RETURN_IF_ERROR(Handle(*following));
    WhileOpen([&] { StartRead(&inbound_); });
    return absl::OkStatus();
  }

  absl::Status Handle(Session& session) {
    switch (inbound_.kind_case()) {
      case v1::ClientMessage::kAnswer:
        return session.Answer(*this, std::move(*inbound_.mutable_answer()));
      case v1::ClientMessage::kPartial:
        if (is_worker_) return Unexpected("partial", "is not for a worker");
        return session.AnswerInPart(*this, std::move(*inbound_.mutable_partial()));
      case v1::ClientMessage::kHeartbeat:
        session.Acknowledge(*this, inbound_.heartbeat().events_seen());
        return absl::OkStatus();
      case v1::ClientMessage::kCancel:
        if (is_worker_) return Unexpected("cancel", "is not for a worker; use CancelSession");
        session.Stop(*this, {core::StopReason::kCancelled, "the client cancelled the solve"});
        return absl::OkStatus();
      case v1::ClientMessage::kCreate:
      case v1::ClientMessage::kAttach:
      case v1::ClientMessage::kJoin:
        return Unexpected(inbound_.GetDescriptor()->FindFieldByNumber(inbound_.kind_case())->name(),
                          "this stream already has a solve");
      case v1::ClientMessage::KIND_NOT_SET:
        break;
    }
    return Unexpected("kind", "the message is empty, or of a kind that this server does not know");
  }

  v1::ClientMessage inbound_;
  bool started_ = false;
  bool is_worker_ = false;
  std::atomic<int> unready_ = 2;
};

}  // namespace

grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage>* StartRunSession(
    grpc::CallbackServerContext& context, const Caller& caller, Registry& registry,
    Seconds heartbeat) {
  const auto stream =
      RunSessionStream::Make<RunSessionStream>(context, caller, registry, heartbeat);
  const absl::Status status = caller.status();
  status.ok() ? stream->Start() : stream->Dismiss(status);
  return stream.get();
}

grpc::ServerWriteReactor<v1::ServerMessage>* StartSolve(grpc::CallbackServerContext& context,
                                                        const Caller& caller, Registry& registry,
                                                        Seconds heartbeat,
                                                        v1::SolveRequest request) {
  using Stream = SolveStream<grpc::ServerWriteReactor<v1::ServerMessage>>;
  const auto stream = Stream::Make<Stream>(context, caller, registry, heartbeat);
  if (!request.problem().has_x0()) request.mutable_reporting()->set_readable(true);
  absl::Status status = caller.status();
  if (status.ok()) status = stream->Create(std::move(request), /*can_answer=*/false, {});
  if (!status.ok()) stream->Dismiss(status);
  return stream.get();
}

}  // namespace thalweg::server

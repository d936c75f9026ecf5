#include <utility>

#include "server/engine/messages.h"
#include "server/rpc/calls.h"
#include "server/rpc/session_reactor.h"
#include "server/session/summary.h"

namespace thalweg::server {

namespace {

class WatchStream final
    : public SessionReactor<grpc::ServerWriteReactor<v1::SessionInfo>, v1::SessionInfo> {
 public:
  WatchStream(grpc::CallbackServerContext& context, const Caller& caller, Seconds heartbeat)
      : SessionReactor(context, caller), heartbeat_(heartbeat) {}

 private:
  bool Fill(Session& session, v1::SessionInfo& message) override {
    constexpr std::chrono::milliseconds kLeastPause(90);
    std::optional<v1::SessionInfo> info = session.Describe(/*is_repeated=*/true);
    if (!info) return false;
    if (!HasFinished(*info)) {
      const Clock::duration pause = Clock::now() - last_write_;
      std::string bytes = info->SerializeAsString();
      if (pause < kLeastPause || (bytes == last_bytes_ && pause < heartbeat_)) return false;
      last_bytes_ = std::move(bytes);
      last_write_ += pause;
    }
    message = *std::move(info);
    return true;
  }

  bool IsLast(const v1::SessionInfo& message) const override { return HasFinished(message); }

  Seconds heartbeat_;
  std::string last_bytes_;
  Time last_write_;
};

// Lets a SessionReactor serve a call with one response, which is complete as soon as it is
// written.
class OneResponse : public grpc::ServerUnaryReactor {
 public:
  v1::SessionInfo* response = nullptr;

  virtual void OnWriteDone(bool ok) = 0;

  void StartWrite(v1::SessionInfo* message) {
    *response = std::move(*message);
    OnWriteDone(true);
  }
};

class UnaryCall final : public SessionReactor<OneResponse, v1::SessionInfo> {
 public:
  UnaryCall(grpc::CallbackServerContext& context, const Caller& caller, bool waits)
      : SessionReactor(context, caller), waits_(waits) {}

 private:
  bool Fill(Session& session, v1::SessionInfo& message) override {
    std::optional<v1::SessionInfo> info = session.Describe();
    if (info && response != nullptr && !info->has_opened()) *response = *info;  // for Conclude()
    if (!info || (waits_ && !HasFinished(*info))) return false;
    message = *std::move(info);
    return true;
  }

  bool IsLast(const v1::SessionInfo& /*message*/) const override { return true; }

  // A solve that is cancelled while it is being set up leaves nothing, but the call has succeeded.
  absl::Status Conclude(const absl::Status& status) override {
    if (!waits_ || response == nullptr || status != CancelledEarly()) return status;
    response->clear_course();
    response->set_state(v1::SessionInfo::STATE_FINISHED);
    response->set_stop_reason(v1::STOP_REASON_CANCELLED);
    response->add_outcome()->mutable_opened()->set_session_id(response->session_id());
    *response->add_outcome()->mutable_result() =
        ResultWithoutPoint({core::StopReason::kCancelled, std::string(status.message())});
    return absl::OkStatus();
  }

  bool waits_;
};

template <class Call>
Call* Submit(const std::shared_ptr<Call>& call, Registry& registry, const std::string& id,
             Command command) {
  absl::Status status = call->caller().status();
  if (id.empty()) status.Update(UnknownSession());
  call->Follow(status.ok() ? registry.Submit(call->caller().user(), id, std::move(command))
                           : status);
  return call.get();
}

}  // namespace

grpc::ServerWriteReactor<v1::SessionInfo>* StartWatch(grpc::CallbackServerContext& context,
                                                      const Caller& caller, Registry& registry,
                                                      Seconds heartbeat, const std::string& id) {
  const auto call = WatchStream::Make<WatchStream>(context, caller, heartbeat);
  return Submit(call, registry, id, command::Watch{call});
}

grpc::ServerUnaryReactor* StartGet(grpc::CallbackServerContext& context, const Caller& caller,
                                   Registry& registry, const std::string& id, bool cancels,
                                   v1::SessionInfo& response) {
  const auto call = UnaryCall::Make<UnaryCall>(context, caller, cancels);
  response.set_session_id(id);
  call->response = &response;
  return Submit(call, registry, id, command::Watch{call, cancels});
}

grpc::ServerUnaryReactor* StartDelete(grpc::CallbackServerContext& context, const Caller& caller,
                                      Registry& registry, const std::string& id) {
  const auto call = UnaryCall::Make<UnaryCall>(context, caller, true);
  return Submit(call, registry, id, command::Delete{call});
}

}  // namespace thalweg::server

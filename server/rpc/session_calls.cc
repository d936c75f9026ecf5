#include <utility>

#include "server/rpc/calls.h"
#include "server/rpc/session_reactor.h"
#include "server/session/summary.h"

namespace thalweg::server {

namespace {

class WatchStream final
    : public SessionReactor<grpc::ServerWriteReactor<v1::SessionInfo>, v1::SessionInfo> {
 public:
  WatchStream(grpc::CallbackServerContext& context, Seconds heartbeat)
      : SessionReactor(context), heartbeat_(heartbeat) {}

 private:
  bool Fill(Session& session, v1::SessionInfo& message) override {
    constexpr std::chrono::milliseconds kLeastPause(90);
    std::optional<v1::SessionInfo> info = session.Describe();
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
  UnaryCall(grpc::CallbackServerContext& context, bool waits)
      : SessionReactor(context), waits_(waits) {}

 private:
  bool Fill(Session& session, v1::SessionInfo& message) override {
    std::optional<v1::SessionInfo> info = session.Describe();
    if (!info || (waits_ && !HasFinished(*info))) return false;
    message = *std::move(info);
    return true;
  }

  bool IsLast(const v1::SessionInfo& /*message*/) const override { return true; }

  bool waits_;
};

template <class Call>
Call* Submit(const std::shared_ptr<Call>& call, const Caller& caller, Registry& registry,
             const std::string& id, Command command) {
  if (!caller.ok() || id.empty()) {
    call->Dismiss(caller.ok() ? UnknownSession() : caller.status());
  } else {
    call->Follow(registry.Submit(*caller, id, std::move(command)));
  }
  return call.get();
}

}  // namespace

grpc::ServerWriteReactor<v1::SessionInfo>* StartWatch(grpc::CallbackServerContext& context,
                                                      const Caller& caller, Registry& registry,
                                                      Seconds heartbeat, const std::string& id) {
  const auto call = WatchStream::Make<WatchStream>(context, heartbeat);
  return Submit(call, caller, registry, id, command::Watch{call});
}

grpc::ServerUnaryReactor* StartGet(grpc::CallbackServerContext& context, const Caller& caller,
                                   Registry& registry, const std::string& id, bool cancels,
                                   v1::SessionInfo& response) {
  const auto call = UnaryCall::Make<UnaryCall>(context, cancels);
  call->response = &response;
  return Submit(call, caller, registry, id, command::Watch{call, cancels});
}

grpc::ServerUnaryReactor* StartDelete(grpc::CallbackServerContext& context, const Caller& caller,
                                      Registry& registry, const std::string& id) {
  const auto call = UnaryCall::Make<UnaryCall>(context, true);
  return Submit(call, caller, registry, id, command::Delete{call});
}

}  // namespace thalweg::server

#ifndef THALWEG_SERVER_RPC_SESSION_REACTOR_H_
#define THALWEG_SERVER_RPC_SESSION_REACTOR_H_

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include "server/rpc/calls.h"
#include "server/session/session.h"

namespace thalweg::server {

// The writing side of a gRPC call that follows a session. It keeps itself alive until the call is
// done. Any thread may wake it; whichever finds it free writes, so there is one write at a time and
// a single Finish, after which gRPC is not called again.
template <class Reactor, class Message>
class SessionReactor : public Reactor,
                       public Listener,
                       public std::enable_shared_from_this<SessionReactor<Reactor, Message>> {
 public:
  SessionReactor(grpc::CallbackServerContext& context, Caller caller)
      : context_(context), caller_(std::move(caller)) {}

  const Caller& caller() const { return caller_; }

  // Takes the result of Registry::Submit().
  void Follow(absl::StatusOr<std::shared_ptr<Session>> session) {
    if (!session.ok()) return Dismiss(session.status());
    {
      const ScopedLock lock(mutex_);
      session_ = *session;
    }
    Begin();
  }

  template <class Derived, class... Arguments>
  static std::shared_ptr<Derived> Make(Arguments&&... arguments) {
    auto reactor = std::make_shared<Derived>(std::forward<Arguments>(arguments)...);
    reactor->self_ = reactor;
    return reactor;
  }

  void Admit() override {
    {
      const ScopedLock lock(mutex_);
      stage_ = std::max(stage_, Stage::kAdmitted);
    }
    Begin();
  }

  void Wake() final {
    ScopedLock lock(mutex_);
    woken_ = true;
    if (std::exchange(busy_, true)) return;
    while (std::exchange(woken_, false)) {
      if (const absl::Status status = caller_.status(); !end_ && !status.ok()) end_ = status;
      if (end_) {
        lock.Unlock();
        return End();
      }
      if (stage_ != Stage::kAdmitted || !session_) break;
      const std::shared_ptr<Session> session = session_;
      lock.Unlock();
      bool has_message = false;
      const absl::Status status = Guard([&] { has_message = Fill(*session, message_); });
      if (has_message) return this->StartWrite(&message_);
      if (!status.ok()) Dismiss(status);
      lock.Lock();
    }
    busy_ = false;
  }

  void Dismiss(const absl::Status& status) final {
    {
      const ScopedLock lock(mutex_);
      if (!end_) end_ = status;
    }
    Wake();
  }

  void Blame(const absl::Status& fault) final {
    const ScopedLock lock(mutex_);
    fault_.Update(fault);
  }

  void OnWriteDone(bool ok) final {
    const bool last = !ok || IsLast(message_);
    message_ = {};
    {
      const ScopedLock lock(mutex_);
      busy_ = false;
      if (last && !end_) end_ = absl::OkStatus();
    }
    Wake();
  }

  void OnCancel() final { Dismiss(absl::OkStatus()); }

  void OnDone() final { const std::shared_ptr<SessionReactor> last = std::move(self_); }

 protected:
  // Whether there is a message to write. Only one call is under way at a time.
  virtual bool Fill(Session& session, Message& message) = 0;
  virtual bool IsLast(const Message& message) const = 0;

  // The status with which the call ends, in place of the one with which it was dismissed.
  virtual absl::Status Conclude(const absl::Status& status) { return status; }

  // Null until the session has taken it on, and again once the call is ending.
  std::shared_ptr<Session> session() {
    const ScopedLock lock(mutex_);
    return stage_ == Stage::kAdmitted ? session_ : nullptr;
  }

  // Starts an operation unless the call is ending, in which case it may be gone at any moment.
  template <class Start>
  void WhileOpen(const Start& start) {
    const ScopedLock lock(mutex_);
    if (stage_ != Stage::kEnded) start();
  }

 private:
  enum class Stage : std::uint8_t { kWaiting, kAdmitted, kEnded };

  // The call may have ended while the session was being loaded.
  void Begin() {
    ScopedLock lock(mutex_);
    const std::shared_ptr<Session> left = stage_ == Stage::kEnded ? session_ : nullptr;
    lock.Unlock();
    left ? left->Leave(*this) : Wake();
  }

  // `busy_` stays set.
  void End() {
    ScopedLock lock(mutex_);
    stage_ = Stage::kEnded;
    fault_.Update(end_.value_or(absl::OkStatus()));
    const absl::Status status = fault_;
    const std::shared_ptr<Session> session = session_;
    const auto self = this->shared_from_this();
    lock.Unlock();
    if (session) session->Leave(*this);
    this->Finish(ToGrpc(Conclude(status), context_));
  }

  grpc::CallbackServerContext& context_;
  const Caller caller_;
  std::shared_ptr<SessionReactor> self_;
  Message message_;  // for the thread that has set `busy_`

  Mutex mutex_;
  std::shared_ptr<Session> session_ ABSL_GUARDED_BY(mutex_);
  Stage stage_ ABSL_GUARDED_BY(mutex_) = Stage::kWaiting;
  bool busy_ ABSL_GUARDED_BY(mutex_) = false;
  bool woken_ ABSL_GUARDED_BY(mutex_) = false;
  std::optional<absl::Status> end_ ABSL_GUARDED_BY(mutex_);
  absl::Status fault_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RPC_SESSION_REACTOR_H_

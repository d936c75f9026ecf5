#ifndef THALWEG_SERVER_OUTLET_H_
#define THALWEG_SERVER_OUTLET_H_

#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "grpcpp/server_context.h"
#include "grpcpp/support/server_callback.h"
#include "server/errors.h"
#include "server/listener.h"
#include "server/session.h"

namespace thalweg::server {

// The writing side of a gRPC call that follows a session. It keeps itself alive until the call is
// done. Any thread may wake it; whichever finds it free writes, so there is one write at a time and
// a single Finish, after which gRPC is not called again.
template <class Reactor, class Message>
class Outlet : public Reactor,
               public Listener,
               public std::enable_shared_from_this<Outlet<Reactor, Message>> {
 public:
  explicit Outlet(grpc::CallbackServerContext& context) : context_(context) {}

  // Takes the result of Registry::Submit().
  void Follow(absl::StatusOr<std::shared_ptr<Session>> session) {
    if (!session.ok()) return Dismiss(session.status());
    std::unique_lock lock(mutex_);
    session_ = *session;
    Begin(lock);
  }

  template <class Derived, class... Arguments>
  static std::shared_ptr<Derived> Make(Arguments&&... arguments) {
    auto outlet = std::make_shared<Derived>(std::forward<Arguments>(arguments)...);
    outlet->self_ = outlet;
    return outlet;
  }

  void Admit() override {
    std::unique_lock lock(mutex_);
    admitted_ = true;
    Begin(lock);
  }

  void Wake() final {
    std::unique_lock lock(mutex_);
    woken_ = true;
    if (std::exchange(busy_, true)) return;
    while (std::exchange(woken_, false)) {
      if (end_) return End(lock);
      if (!admitted_ || !session_) break;
      const std::shared_ptr<Session> session = session_;
      lock.unlock();
      bool has_message = false;
      const absl::Status status = Guard([&] {
        has_message = Fill(*session, message_);
        return absl::OkStatus();
      });
      if (has_message) return this->StartWrite(&message_);
      if (!status.ok()) Dismiss(status);
      lock.lock();
    }
    busy_ = false;
  }

  void Dismiss(const absl::Status& status) final {
    {
      const std::lock_guard lock(mutex_);
      if (!end_) end_ = status;
    }
    Wake();
  }

  void Blame(const absl::Status& fault) final {
    const std::lock_guard lock(mutex_);
    fault_.Update(fault);
  }

  void OnWriteDone(bool ok) final {
    const bool last = !ok || IsLast(message_);
    message_ = {};
    {
      const std::lock_guard lock(mutex_);
      busy_ = false;
      if (last && !end_) end_ = absl::OkStatus();
    }
    Wake();
  }

  void OnCancel() final { Dismiss(absl::OkStatus()); }

  void OnDone() final { const std::shared_ptr<Outlet> last = std::move(self_); }

 protected:
  // Whether there is a message to write. Only one call is under way at a time.
  virtual bool Fill(Session& session, Message& message) = 0;
  virtual bool IsLast(const Message& message) const = 0;

  // Null until the session has taken it on, and again once the call is ending.
  std::shared_ptr<Session> session() {
    const std::lock_guard lock(mutex_);
    return admitted_ && !ended_ ? session_ : nullptr;
  }

  // Starts an operation unless the call is ending, in which case it may be gone at any moment.
  template <class Start>
  void WhileOpen(const Start& start) {
    const std::lock_guard lock(mutex_);
    if (!ended_) start();
  }

 private:
  // The call may have ended while the session was being loaded.
  void Begin(std::unique_lock<std::mutex>& lock) {
    const std::shared_ptr<Session> left = ended_ ? session_ : nullptr;
    lock.unlock();
    left ? left->Leave(*this) : Wake();
  }

  // `busy_` stays set.
  void End(std::unique_lock<std::mutex>& lock) {
    ended_ = true;
    fault_.Update(end_.value_or(absl::OkStatus()));
    const absl::Status status = fault_;
    const std::shared_ptr<Session> session = session_;
    const auto self = this->shared_from_this();
    lock.unlock();
    if (session) session->Leave(*this);
    this->Finish(ToGrpc(status, context_));
  }

  grpc::CallbackServerContext& context_;
  std::shared_ptr<Outlet> self_;
  Message message_;  // for the thread that has set `busy_`

  std::mutex mutex_;  // guards all that follows
  std::shared_ptr<Session> session_;
  bool admitted_ = false;
  bool busy_ = false;
  bool woken_ = false;
  bool ended_ = false;
  std::optional<absl::Status> end_;
  absl::Status fault_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_OUTLET_H_

#ifndef THALWEG_SERVER_RUNTIME_LISTENER_H_
#define THALWEG_SERVER_RUNTIME_LISTENER_H_

#include <functional>
#include <memory>
#include <vector>

#include "absl/status/status.h"

namespace thalweg::server {

// A call that follows a session. Its methods may be called from any thread, though never under the
// session's lock.
class Listener {
 public:
  virtual ~Listener() = default;

  // The session has taken it on.
  virtual void Admit() {}

  // There may be something new to read.
  virtual void Wake() = 0;

  // The call is to end with this error, though only after the result.
  virtual void Blame(const absl::Status& fault) = 0;

  // The session has let it go.
  virtual void Dismiss(const absl::Status& status) = 0;
};

// Calls of listeners, which are gathered under a session's lock and delivered in order after it.
class Notices {
 public:
  template <class Method, class... Arguments>
  void Add(std::shared_ptr<Listener> to, Method method, const Arguments&... arguments) {
    calls_.emplace_back(std::bind_front(method, std::move(to), arguments...));
  }

  void Deliver() const noexcept {
    for (const auto& call : calls_) call();
  }

 private:
  std::vector<std::function<void()>> calls_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RUNTIME_LISTENER_H_

#ifndef THALWEG_SERVER_RPC_CALLER_H_
#define THALWEG_SERVER_RPC_CALLER_H_

#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "core/runtime/refusal.h"

namespace thalweg::server {

inline absl::Status Unauthenticated(absl::string_view detail) {
  return core::Refusal(absl::StatusCode::kUnauthenticated, "UNAUTHENTICATED", "", detail);
}

// Who makes a call, or why they are refused. For any thread.
class Caller {
 public:
  explicit Caller(const absl::StatusOr<std::string>& user)
      : user_(user.value_or("")), refusal_(user.status()) {}

  // One who may call for as long as someone else holds on to this name.
  explicit Caller(const std::shared_ptr<const std::string>& user) : user_(*user), token_(user) {}

  const std::string& user() const { return user_; }

  // It can turn into a refusal while the call is under way.
  absl::Status status() const {
    return token_ && token_->expired() ? Unauthenticated("the token is no longer valid") : refusal_;
  }

 private:
  std::string user_;
  absl::Status refusal_;
  std::optional<std::weak_ptr<const std::string>> token_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RPC_CALLER_H_

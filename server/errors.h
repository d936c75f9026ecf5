#ifndef THALWEG_SERVER_ERRORS_H_
#define THALWEG_SERVER_ERRORS_H_

#include <cstdint>
#include <exception>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace grpc {
class CallbackServerContext;
class Status;
}  // namespace grpc

namespace thalweg::server {

// The refusal that stands for an exception out of a request's work.
absl::Status FromException(const std::exception& exception);

// The refusals that several places make. The first is also for another user's solve.
absl::Status UnknownSession();
absl::Status UnknownBlob(const std::string& name);
absl::Status Damaged(absl::string_view detail);
absl::Status ShuttingDown();
absl::Status CancelledEarly();

// The solve is no longer where the call has reached it. Another call will find it.
absl::Status Moved();
bool IsMoved(const absl::Status& status);

// Those that both stores make.
absl::Status StoreFailed(absl::string_view detail);
absl::Status NoRoom(std::int64_t bytes_per_owner);
absl::Status MissingPiece(absl::string_view part);
absl::Status LaterFormat(std::int64_t found, std::int64_t known);

// Adds the trailing metadata of an error to `context`.
grpc::Status ToGrpc(const absl::Status& status, grpc::CallbackServerContext& context);

// The status of `work`, which may throw.
template <class Work>
absl::Status Guard(const Work& work) {
  try {
    return work();
  } catch (const std::exception& exception) {
    return FromException(exception);
  }
}

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_ERRORS_H_

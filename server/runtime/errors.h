#ifndef THALWEG_SERVER_RUNTIME_ERRORS_H_
#define THALWEG_SERVER_RUNTIME_ERRORS_H_

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace thalweg::server {

// The refusals that several places make. The first is also for another user's solve.
absl::Status UnknownSession();
absl::Status IdInUse(const std::string& session_id, absl::string_view difference,
                     absl::string_view use_of_attaching);
absl::Status UnknownBlob(const std::string& name);
absl::Status Damaged(absl::string_view detail);
absl::Status ShuttingDown();
absl::Status CancelledEarly();
absl::Status NoMemoryInTime();
absl::Status WorkerSilent();
absl::Status UploadDropped();

// The solve is no longer where the call has reached it. Another call will find it.
absl::Status Moved();
bool IsMoved(const absl::Status& status);

// `cause` may name the database's host, so only ForOperator() gives it.
absl::Status StoreUnavailable(absl::string_view cause);
std::string ForOperator(const absl::Status& status);

// Those that both stores make.
absl::Status StoreFailed(absl::string_view detail);
absl::Status NoRoom(std::int64_t bytes_per_owner);
absl::Status MissingPiece(absl::string_view part);
absl::Status LaterFormat(std::int64_t found, std::int64_t known);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RUNTIME_ERRORS_H_

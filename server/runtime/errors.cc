#include "server/runtime/errors.h"

#include "absl/strings/cord.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"

namespace thalweg::server {

namespace {

constexpr char kCause[] = "thalweg/cause";

}  // namespace

absl::Status UnknownSession() {
  return core::Refusal(absl::StatusCode::kNotFound, "UNKNOWN_SESSION", "",
                       "the server has no such solve; give its whole id, and not its name. It may "
                       "also have expired or been deleted, or the server may have restarted "
                       "without --state");
}

absl::Status IdInUse(const std::string& session_id, absl::string_view difference,
                     absl::string_view use_of_attaching) {
  return core::Refusal(absl::StatusCode::kAlreadyExists, "ID_IN_USE", "request_id",
                       absl::StrCat("belongs to the solve ", session_id, ", ", difference,
                                    ". To start afresh, choose another name or delete that solve; "
                                    "to ",
                                    use_of_attaching, ", attach to it"));
}

absl::Status UnknownBlob(const std::string& name) {
  return core::Refusal(absl::StatusCode::kNotFound, "UNKNOWN_BLOB", "",
                       absl::StrCat("the server has no blob \"",
                                    absl::CHexEscape(name.substr(0, 64)), "\"; upload it"));
}

absl::Status Damaged(absl::string_view detail) {
  return core::Refusal(absl::StatusCode::kDataLoss, "DAMAGED", "",
                       absl::StrCat("what was stored is damaged: ", detail));
}

absl::Status ShuttingDown() {
  return core::Refusal(absl::StatusCode::kUnavailable, "SHUTTING_DOWN", "",
                       "the server is shutting down");
}

absl::Status CancelledEarly() {
  return core::Refusal(absl::StatusCode::kCancelled, "CANCELLED", "",
                       "the solve was stopped while it was being set up");
}

absl::Status NoMemoryInTime() {
  return core::Refusal(absl::StatusCode::kCancelled, "CANCELLED", "",
                       "the time limit passed while the solve was waiting for memory to start in");
}

absl::Status WorkerSilent() {
  return core::Refusal(absl::StatusCode::kUnavailable, "WORKER_SILENT", "",
                       "the worker has sent no heartbeat; join again");
}

absl::Status UploadDropped() {
  return core::Refusal(absl::StatusCode::kUnavailable, "UPLOAD_DROPPED", "",
                       "the upload had to give its memory up to others; send it again");
}

absl::Status Moved() {
  return core::Refusal(absl::StatusCode::kUnavailable, "MOVED", "",
                       "the solve has moved; attach to it again");
}

bool IsMoved(const absl::Status& status) { return core::ReasonOf(status) == "MOVED"; }

absl::Status StoreUnavailable(absl::string_view cause) {
  absl::Status status = core::Refusal(absl::StatusCode::kUnavailable, "STORE_UNAVAILABLE", "",
                                      "the server cannot reach its store; its log says why");
  status.SetPayload(kCause, absl::Cord(cause));
  return status;
}

std::string ForOperator(const absl::Status& status) {
  const auto cause = status.GetPayload(kCause);
  return cause ? "cannot reach the database: " + std::string(*cause) : core::Describe(status);
}

absl::Status StoreFailed(absl::string_view detail) {
  return core::Refusal(absl::StatusCode::kResourceExhausted, "STORE_FAILED", "",
                       absl::StrCat("the server's store failed: ", detail));
}

absl::Status NoRoom(std::int64_t bytes_per_owner) {
  return core::LimitExceeded("", "your stored solves and data leave no room; delete some",
                             "--max-stored-bytes", bytes_per_owner);
}

absl::Status MissingPiece(absl::string_view part) {
  return Damaged(absl::StrCat("a piece of its ", part, " is missing"));
}

absl::Status LaterFormat(std::int64_t found, std::int64_t known) {
  return absl::FailedPreconditionError(absl::StrCat(
      "it has format ", found, " from a later release, and this one knows up to ", known));
}

}  // namespace thalweg::server

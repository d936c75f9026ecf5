// Reads what the server reports.

#ifndef THALWEG_CLIENT_CPP_REPORTS_H_
#define THALWEG_CLIENT_CPP_REPORTS_H_

#include "absl/status/status.h"
#include "thalweg/sessions.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::internal {

absl::Status ReadIterate(const v1::Iterate& message, Iterate& iterate);

// Adds the message's warnings, and its `opened`, `stage` or `result` if it has one, to the last of
// `results`. A stage begins another.
absl::Status ReadInto(const v1::ServerMessage& message, std::vector<Result>& results);

absl::Status ReadSession(const v1::SessionInfo& message, Session& session);

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_REPORTS_H_

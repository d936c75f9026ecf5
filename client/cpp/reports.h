// Reads what the server reports.

#ifndef THALWEG_CLIENT_CPP_REPORTS_H_
#define THALWEG_CLIENT_CPP_REPORTS_H_

#include "absl/status/status.h"
#include "thalweg/result.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::internal {

absl::Status ReadIterate(const v1::Iterate& message, Iterate& iterate);

// Adds the message's warnings, and its `opened` or `result` if it has one.
absl::Status ReadInto(const v1::ServerMessage& message, Result& result);

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_REPORTS_H_

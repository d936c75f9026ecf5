#ifndef THALWEG_CLIENT_CPP_REQUEST_H_
#define THALWEG_CLIENT_CPP_REQUEST_H_

#include "absl/status/status.h"
#include "client/cpp/uploads.h"
#include "thalweg/thalweg.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::internal {

// Checks only what the protocol cannot express. The server checks the rest.
absl::Status WriteRequest(const Objective& fun, const Vector& x0, const Options& options,
                          Uploads& uploads, v1::SolveRequest& request);

void WriteBudget(const Options& options, v1::Stopping& stopping);

// An error that ErrorReason() and ErrorField() can read.
absl::Status MakeError(absl::StatusCode code, absl::string_view message, absl::string_view reason,
                       absl::string_view field);

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_REQUEST_H_

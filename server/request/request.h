// Translates requests into the terms of the core. An error names the path of its field.

#ifndef THALWEG_SERVER_REQUEST_REQUEST_H_
#define THALWEG_SERVER_REQUEST_REQUEST_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/driver/options.h"
#include "core/problem/problem.h"
#include "server/request/inputs.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

absl::StatusOr<core::Problem> ReadProblem(const v1::SolveRequest& request, Inputs& inputs);
absl::StatusOr<core::Options> ReadOptions(const v1::SolveRequest& request);

core::Stopping ReadStopping(const v1::Stopping& message);

// For `Attach.resume`.
absl::Status ValidateBudget(const v1::Stopping& message);

// Of its objective, as the request says. 0 if it has none.
int CountShards(const v1::Problem& problem);

bool AsksForFloat32(const v1::Problem& problem);

// Whether any part of it is the attached client's. A shard is its worker's.
bool NeedsClient(const v1::Problem& problem);

// Those parts, as the protocol's SessionInfo names them.
std::vector<std::string> ClientParts(const v1::Problem& problem);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_REQUEST_REQUEST_H_

#ifndef THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_
#define THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_

#include "absl/status/status.h"
#include "server/request/inputs.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// Refuses a request whose solve would be too large, from the sizes that it declares and before
// anything is built for it. Sizes that make no sense are left for its reader to refuse.
absl::Status CheckSize(const v1::SolveRequest& request, Inputs& inputs);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_

#ifndef THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_
#define THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_

#include "absl/status/status.h"
#include "server/request/inputs.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

struct MemoryEstimate {
  std::int64_t solve = 0;
  std::int64_t data = 0;  // the blobs that it names
};

// The bytes that a request would take, from the sizes that it declares and before anything is built
// for it. It is refused if they are too many. Sizes that make no sense are left for its reader to
// refuse.
absl::StatusOr<MemoryEstimate> EstimateMemory(const v1::SolveRequest& request, Inputs& inputs);

// Only the first answer shows the size of a Jacobian. It may take what the limits leave.
std::int64_t MostJacobianEntries(const MemoryEstimate& estimate, const Limits& limits);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_

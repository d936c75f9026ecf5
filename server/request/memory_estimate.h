#ifndef THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_
#define THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_

#include "absl/status/status.h"
#include "server/request/inputs.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

struct MemoryEstimate {
  std::int64_t solve = 0;
  std::int64_t data = 0;  // the blobs that it names

  // Only the first answer shows the size of the Jacobians. `solve` allows for so many entries.
  std::int64_t jacobian_entries = 0;

  // What takes the place of `solve` once they have this many.
  std::int64_t WithJacobians(std::int64_t entries) const;

  // The most for which the limits have room.
  std::int64_t MostJacobianEntries(const Limits& limits) const;
};

// The bytes that a request would take, from the sizes that it declares and before anything is built
// for it. It is refused if they are too many. Sizes that make no sense are left for its reader to
// refuse.
absl::StatusOr<MemoryEstimate> EstimateMemory(const v1::SolveRequest& request, Inputs& inputs);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_

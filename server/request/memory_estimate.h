#ifndef THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_
#define THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_

#include <optional>

#include "absl/status/status.h"
#include "server/request/inputs.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

struct MemoryEstimate {
  std::int64_t solve = 0;
  std::int64_t data = 0;  // the blobs that it names

  // Only answers show how many residuals and constraints there are. Where there are some, `solve`
  // allows for answers of so many bytes.
  std::optional<std::int64_t> answer{};

  // What takes the place of `solve` after an answer of this many.
  std::int64_t WithAnswer(std::int64_t bytes) const;

  // The most for which the limits have room.
  std::int64_t MostJacobianEntries(const Limits& limits) const;
};

// The bytes that a request would take, from the sizes that it declares and before anything is built
// for it. It is refused if they are too many. Sizes that make no sense are left for its reader to
// refuse.
absl::StatusOr<MemoryEstimate> EstimateMemory(const v1::SolveRequest& request, Inputs& inputs);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_

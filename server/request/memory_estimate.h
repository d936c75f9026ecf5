#ifndef THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_
#define THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_

#include <optional>

#include "absl/status/status.h"
#include "server/request/inputs.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

struct MemoryEstimate {
  std::int64_t solve = 0;
  std::int64_t method = 0;  // of that, for a method that does not reserve its memory
  bool may_reserve = false;
  std::int64_t data = 0;  // the blobs that it names

  // Only answers show how many residuals and constraints there are. Where there are some, `solve`
  // allows for answers of so many bytes.
  std::optional<std::int64_t> answer{};

  // What takes the place of `solve` after an answer of this many, and with the doubles that the
  // method has reserved.
  std::int64_t After(std::int64_t bytes, std::optional<double> reserved) const;

  // The most for which the limits have room.
  std::int64_t MostJacobianEntries(const Limits& limits) const;
};

// The bytes that a request would take, from the sizes that it declares and before anything is built
// for it. It is refused if they are too many. Sizes that make no sense are left for its reader to
// refuse.
absl::StatusOr<MemoryEstimate> EstimateMemory(const v1::SolveRequest& request, Inputs& inputs);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_REQUEST_MEMORY_ESTIMATE_H_

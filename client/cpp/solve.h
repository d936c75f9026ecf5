#ifndef THALWEG_CLIENT_CPP_SOLVE_H_
#define THALWEG_CLIENT_CPP_SOLVE_H_

#include <vector>

#include "absl/status/statusor.h"
#include "thalweg/thalweg.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::internal {

// Runs a request as it stands, after uploading its large arrays. Of `fun` and `options` it uses
// only the functions and the server. Gives one result, or one for each stage of a path.
absl::StatusOr<std::vector<Result>> Solve(v1::SolveRequest request, const Objective& fun,
                                          const Options& options);

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_SOLVE_H_

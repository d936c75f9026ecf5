#ifndef THALWEG_CLIENT_CPP_SOLVE_H_
#define THALWEG_CLIENT_CPP_SOLVE_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "thalweg/thalweg.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::internal {

// One result, or one for each stage of a path. Of a request that detaches, only what `opened` says.
using Results = absl::StatusOr<std::vector<Result>>;

// Runs a request as it stands, after uploading its large arrays. Of `fun` and `options` it uses
// only the functions and what concerns the connection.
Results Solve(v1::SolveRequest request, const Objective& fun, const Options& options);

// Adds the problem and the options to `request` first, and asks for the solve's lessons. `first`
// has what is to go beside the request.
Results WriteAndSolve(v1::SolveRequest request, const Objective& fun, const Vector& x0,
                      const Options& options, v1::ClientMessage first = {});

Results AttachTo(v1::Attach attach, const Objective& fun, const Options& options);

Results JoinAs(const v1::Join& join, const Objective& fun, const Options& options);

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_SOLVE_H_

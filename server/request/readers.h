// The readers of the parts of a problem, for ReadProblem().

#ifndef THALWEG_SERVER_REQUEST_READERS_H_
#define THALWEG_SERVER_REQUEST_READERS_H_

#include "absl/status/status.h"
#include "core/point/shape.h"
#include "core/problem/problem.h"
#include "core/sets/set.h"
#include "server/request/inputs.h"
#include "thalweg/v1/optimizer.pb.h"
#include "thalweg/v1/problem.pb.h"
#include "thalweg/v1/set.pb.h"

namespace thalweg::server {

// Fills in all that `problem` says about f. Its x0 may be empty; if not, a model must fit it.
absl::Status ReadObjective(const v1::Objective& objective, Inputs& inputs, core::Problem& problem);

// A built-in set for a variable of this shape.
core::SetOrError ReadSet(const v1::Set& set, core::Shape shape, Inputs& inputs);

// Whether a MatrixCompletion of this many entries, with no x0, is solved without forming x.
bool StaysFactored(const v1::SolveRequest& request, double size);

// For a problem whose size has been checked and whose objective has been read, and its x0 if the
// request has one. Settles the start and the shape of x, or makes the problem `factored`.
absl::Status ReadStart(const v1::SolveRequest& request, Inputs& inputs, core::Problem& problem);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_REQUEST_READERS_H_

#ifndef THALWEG_SERVER_READ_START_H_
#define THALWEG_SERVER_READ_START_H_

#include "absl/status/status.h"
#include "core/problem.h"
#include "server/inputs.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// Whether a MatrixCompletion of this many entries, with no x0, is solved without forming x.
bool StaysFactored(const v1::SolveRequest& request, double size);

// For a problem whose size has been checked and whose objective has been read, and its x0 if the
// request has one. Settles the start and the shape of x, or makes the problem `factored`.
absl::Status ReadStart(const v1::SolveRequest& request, Inputs& inputs, core::Problem& problem);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_READ_START_H_

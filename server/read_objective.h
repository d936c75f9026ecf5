#ifndef THALWEG_SERVER_READ_OBJECTIVE_H_
#define THALWEG_SERVER_READ_OBJECTIVE_H_

#include "absl/status/status.h"
#include "core/problem.h"
#include "server/inputs.h"
#include "thalweg/v1/problem.pb.h"

namespace thalweg::server {

// Fills in all that `problem` says about f. Its x0 may be empty; if not, a model must fit it.
absl::Status ReadObjective(const v1::Objective& objective, Inputs& inputs, core::Problem& problem);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_READ_OBJECTIVE_H_

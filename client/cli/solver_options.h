#ifndef THALWEG_CLIENT_CLI_SOLVER_OPTIONS_H_
#define THALWEG_CLIENT_CLI_SOLVER_OPTIONS_H_

#include "absl/status/statusor.h"
#include "client/cli/solve_flags.h"
#include "thalweg/thalweg.h"

namespace thalweg::cli {

// The set, the penalty, the method, the budgets and the server that the flags ask for.
absl::StatusOr<Options> SolverOptions(const SolveFlags& flags);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_SOLVER_OPTIONS_H_

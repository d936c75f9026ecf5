#ifndef THALWEG_CLIENT_CLI_SOLVER_OPTIONS_H_
#define THALWEG_CLIENT_CLI_SOLVER_OPTIONS_H_

#include "absl/status/statusor.h"
#include "client/cli/solve_flags.h"
#include "thalweg/thalweg.h"

namespace thalweg::cli {

// The set, the penalty, the method, the budgets and the server that the flags ask for.
absl::StatusOr<Options> SolverOptions(const SolveFlags& flags);

// The penalty that the flags ask for on columns that are divided by `spreads`, in terms of the
// coefficients of the columns as they are. There is one spread for each, or one for all.
Penalty PenaltyOf(const SolveFlags& flags, const Vector& spreads);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_SOLVER_OPTIONS_H_

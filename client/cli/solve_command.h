#ifndef THALWEG_CLIENT_CLI_SOLVE_COMMAND_H_
#define THALWEG_CLIENT_CLI_SOLVE_COMMAND_H_

#include "client/cli/command_line.h"
#include "client/cli/solve_flags.h"

namespace thalweg::cli {

// `thalweg solve`. The result goes to standard output, and all else to standard error.
ExitStatus RunSolve(const SolveFlags& flags);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_SOLVE_COMMAND_H_

#ifndef THALWEG_CLIENT_CLI_COMMANDS_H_
#define THALWEG_CLIENT_CLI_COMMANDS_H_

#include "client/cli/command_line.h"
#include "client/cli/solve_flags.h"

namespace thalweg::cli {

// `thalweg solve`. The result goes to standard output, and all else to standard error.
ExitStatus RunSolve(const SolveFlags& flags);

// `thalweg predict`, which needs no server.
ExitStatus RunPredict(const PredictFlags& flags);

// `thalweg ui`, which returns only if it cannot start.
ExitStatus RunUi(const UiFlags& flags);

// `thalweg sessions`, `watch`, `resume`, `cancel` and `delete`.
ExitStatus RunSessionCommand(const SessionFlags& flags);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_COMMANDS_H_

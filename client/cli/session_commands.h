#ifndef THALWEG_CLIENT_CLI_SESSION_COMMANDS_H_
#define THALWEG_CLIENT_CLI_SESSION_COMMANDS_H_

#include "client/cli/command_line.h"

namespace thalweg::cli {

// `thalweg sessions`, `watch`, `resume`, `cancel` and `delete`.
ExitStatus RunSessionCommand(const SessionFlags& flags);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_SESSION_COMMANDS_H_

#ifndef THALWEG_CLIENT_CLI_COMMAND_LINE_H_
#define THALWEG_CLIENT_CLI_COMMAND_LINE_H_

#include <cstdint>
#include <variant>

#include "client/cli/solve_flags.h"

namespace thalweg::cli {

enum ExitStatus : std::uint8_t { kSuccess = 0, kEndedOtherwise = 1, kBadInput = 2 };

// Gives the flags of a subcommand. If there is none to run, it has printed the help or the fault.
std::variant<ExitStatus, SolveFlags> ParseCommandLine(int argc, char** argv);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_COMMAND_LINE_H_

#ifndef THALWEG_CLIENT_CLI_COMMAND_LINE_H_
#define THALWEG_CLIENT_CLI_COMMAND_LINE_H_

#include <cstdint>
#include <optional>
#include <string>
#include <variant>

#include "client/cli/solve_flags.h"

namespace thalweg::cli {

enum ExitStatus : std::uint8_t { kSuccess = 0, kEndedOtherwise = 1, kBadInput = 2 };

struct SessionFlags {
  enum class Action : std::uint8_t { kList, kWatch, kResume, kCancel, kDelete };

  Action action = Action::kList;
  std::string id;
  std::string server;
  std::optional<std::int64_t> max_iter;
  std::optional<std::int64_t> max_calls;
  std::optional<double> time_limit;
  bool detach = false;
  std::string out;
  bool json = false;
};

struct PredictFlags {
  std::string model;
  std::string file;
  ReadOptions reading;
  std::string out;
  bool json = false;
};

struct UiFlags {
  std::string server;
  int port = 0;
};

// Gives the flags of a subcommand. If there is none to run, it has printed the help or the fault.
std::variant<ExitStatus, SolveFlags, PredictFlags, UiFlags, SessionFlags> ParseCommandLine(
    int argc, char** argv);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_COMMAND_LINE_H_

#include <csignal>
#include <iostream>
#include <new>
#include <variant>

#include "client/cli/command_line.h"
#include "client/cli/commands.h"

int main(int argc, char** argv) {
  namespace cli = thalweg::cli;
  std::signal(SIGXFSZ, SIG_IGN);  // A file that may not grow is a full disk.
  try {
    const auto command = cli::ParseCommandLine(argc, argv);
    if (const auto* flags = std::get_if<cli::SolveFlags>(&command)) return cli::RunSolve(*flags);
    if (const auto* flags = std::get_if<cli::PredictFlags>(&command))
      return cli::RunPredict(*flags);
    if (const auto* flags = std::get_if<cli::UiFlags>(&command)) return cli::RunUi(*flags);
    if (const auto* flags = std::get_if<cli::SessionFlags>(&command)) {
      return cli::RunSessionCommand(*flags);
    }
    return *std::get_if<cli::ExitStatus>(&command);
  } catch (const std::bad_alloc&) {
    std::cerr << "thalweg: out of memory\n";
  } catch (const std::exception& error) {
    std::cerr << "thalweg: " << error.what() << '\n';
  }
  return cli::kEndedOtherwise;
}

#ifndef THALWEG_CLIENT_CLI_DELIVERY_H_
#define THALWEG_CLIENT_CLI_DELIVERY_H_

#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "client/cli/command_line.h"
#include "client/cli/report.h"
#include "thalweg/sessions.h"

namespace thalweg::cli {

// To standard error.
void Say(absl::string_view message);
void Note(const std::string& message);

ExitStatus Complain(const absl::Status& error);

// Runs `solve` with a progress line, and so that Ctrl-C cancels it.
absl::StatusOr<Report> Follow(Options options,
                              absl::FunctionRef<absl::StatusOr<Report>(const Options&)> solve);

// For a solve whose data the command has not seen, so that only its labels name its variables.
// Several results are always a path.
Report ReportOf(std::vector<Result> results, bool is_path = false);

// Its status once it has finished, and otherwise its state. A path is only "partly_converged" if
// that holds for no more than some of its solves.
std::string StateOf(const Session& session);

// Prints and saves a report as --out and --json say.
ExitStatus Deliver(const absl::StatusOr<Report>& report, const std::string& out, bool json);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_DELIVERY_H_

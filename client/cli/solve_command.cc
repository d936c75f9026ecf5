#include "client/cli/solve_command.h"

#include <algorithm>
#include <filesystem>
#include <iostream>
#include <utility>

#include "absl/functional/function_ref.h"
#include "client/cli/formats/text.h"
#include "client/cli/interrupt.h"
#include "client/cli/json_report.h"
#include "client/cli/model.h"
#include "client/cli/progress_line.h"
#include "client/cli/request_file.h"
#include "client/cli/solution_csv.h"
#include "client/cli/solver_options.h"
#include "client/cli/start_file.h"
#include "client/cli/summary.h"

namespace thalweg::cli {
namespace {

void Say(absl::string_view message) { std::cerr << "thalweg: " << message << '\n'; }
void Note(const std::string& message) { Say("note: " + message); }

bool SavesToFile(const SolveFlags& flags) { return !flags.out.empty() && flags.out != "-"; }

absl::Status CheckOut(const SolveFlags& flags) {
  if (!SavesToFile(flags)) return absl::OkStatus();
  for (const std::string& input : {flags.file, flags.rhs}) {
    std::error_code absent;
    if (std::filesystem::equivalent(input, flags.out, absent)) {
      return absl::InvalidArgumentError("--out would overwrite the input " + Printable(input));
    }
  }
  return CheckWritable(flags.out);
}

// Runs `solve` with a progress line, and so that Ctrl-C cancels it.
absl::StatusOr<Report> Watch(Options options,
                             absl::FunctionRef<absl::StatusOr<Report>(const Options&)> solve) {
  const InterruptGuard guard;
  ProgressLine progress;
  options.callback = [&](const Iterate& iterate) {
    progress.Show(iterate);
    return guard.interrupted();
  };
  absl::StatusOr<Report> report = solve(options);
  if (report.ok()) report->seconds = progress.seconds();
  return report;
}

absl::StatusOr<Report> SolveModel(const Model& model, const Vector& x0, std::optional<int> path,
                                  const Options& options) {
  Report report{.data = model.data, .variables = model.variables, .is_path = path.has_value()};
  const auto add = [&](Result result) {
    const std::optional<double> residual_norm = ResidualNorm(model.objective, result.x);
    report.stages.push_back({std::move(result), residual_norm});
  };
  if (path) {
    auto results = MinimizePath(model.objective, x0, {.count = *path}, options);
    if (!results.ok()) return results.status();
    for (Result& result : *results) add(std::move(result));
  } else {
    absl::StatusOr<Result> result = Minimize(model.objective, x0, options);
    if (!result.ok()) return result.status();
    add(*std::move(result));
  }
  return report;
}

absl::StatusOr<Start> OpenStart(const SolveFlags& flags, const Variables& variables) {
  if (flags.start.empty()) return Start();
  // What the command wrote is UTF-8, whatever --encoding says of the data.
  const absl::StatusOr<Document> document = OpenDocument(flags.start, {}, Note);
  if (!document.ok()) return document.status();
  return ReadStart(*document, variables, Spelling(flags.reading));
}

absl::StatusOr<Report> Solve(const SolveFlags& flags) {
  absl::StatusOr<Options> options = SolverOptions(flags);
  if (!options.ok()) return options.status();
  if (absl::Status status = CheckOut(flags); !status.ok()) return status;
  absl::StatusOr<Document> document = OpenDocument(flags.file, flags.reading, Note);
  if (!document.ok()) return document.status();
  if (absl::Status status = CheckFlags(flags, document->format); !status.ok()) return status;
  if (document->format == Format::kJson) {
    return Watch(*options,
                 [&](const Options& watched) { return SolveRequestFile(*document, watched); });
  }

  absl::StatusOr<Model> model = ReadModel(*std::move(document), flags, Note);
  if (!model.ok()) return model.status();
  absl::StatusOr<Start> start = OpenStart(flags, model->variables);
  if (!start.ok()) return start.status();
  if (auto* completion = std::get_if<MatrixCompletion>(&model->objective)) {
    completion->start = std::move(start->factors);
    options->shape = {model->data.rows, model->data.columns};
  }
  return Watch(*options, [&](const Options& watched) {
    return SolveModel(*model, start->x, flags.path, watched);
  });
}

absl::Status Deliver(const Report& report, const SolveFlags& flags) {
  for (const Stage& stage : report.stages) {
    for (const OracleWarning& warning : stage.warnings)
      Say("warning: " + Printable(warning.message));
  }
  // The file comes first, since a reader that closes the pipe ends this process.
  absl::Status status = SavesToFile(flags) ? SaveSolution(report, flags.out) : absl::OkStatus();
  if (flags.json) {
    PrintJson(report, std::cout);
  } else if (flags.out == "-") {
    WriteSolution(report, std::cout);
    const Stage& last = report.stages.back();
    if (!last.success) Say(ToString(last.status) + ": " + Printable(last.message));
  } else {
    PrintSummary(report, std::cout);
  }
  if (!std::cout.flush()) status.Update(absl::DataLossError("cannot write to standard output"));
  return status;
}

}  // namespace

ExitStatus RunSolve(const SolveFlags& flags) {
  const absl::StatusOr<Report> report = Solve(flags);
  const absl::Status status = report.ok() ? Deliver(*report, flags) : report.status();
  if (!status.ok()) {
    Say(status.message());
    return absl::IsInvalidArgument(status) || absl::IsNotFound(status) ? kBadInput
                                                                       : kEndedOtherwise;
  }
  const bool converged = std::ranges::all_of(
      report->stages, [](const Stage& stage) { return stage.status == StopReason::kConverged; });
  return converged ? kSuccess : kEndedOtherwise;
}

}  // namespace thalweg::cli

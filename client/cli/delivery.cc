#include "client/cli/delivery.h"

#include <algorithm>
#include <iostream>
#include <utility>

#include "client/cli/formats/text.h"
#include "client/cli/interrupt.h"
#include "client/cli/progress_line.h"
#include "client/cli/report.h"
#include "client/cli/solution_csv.h"

namespace thalweg::cli {

void Say(absl::string_view message) { std::cerr << "thalweg: " << message << '\n'; }

void Note(const std::string& message) { Say("note: " + message); }

ExitStatus Complain(const absl::Status& error) {
  Say(error.message());
  return absl::IsInvalidArgument(error) || absl::IsNotFound(error) ? kBadInput : kEndedOtherwise;
}

absl::StatusOr<Report> Follow(Options options,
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

Report ReportOf(std::vector<Result> results, bool is_path) {
  Report report{.is_path = is_path};
  for (Result& result : results) report.stages.push_back({std::move(result)});
  const Stage& last = report.stages.back();
  report.variables.size = last.x.size();
  for (Eigen::Index i = 1; i <= last.factors.left.rows(); ++i) {
    report.variables.row_ids.push_back(absl::StrCat(i));
  }
  for (Eigen::Index i = 1; i <= last.factors.right.rows(); ++i) {
    report.variables.column_ids.push_back(absl::StrCat(i));
  }
  return report;
}

std::string StateOf(const Session& session) {
  if (session.state != "finished" || !session.status) return session.state;
  const bool is_partial = session.status == StopReason::kConverged && session.unconverged > 0;
  return is_partial ? "partly_converged" : ToString(*session.status);
}

ExitStatus Deliver(const absl::StatusOr<Report>& report, const std::string& out, bool json) {
  if (!report.ok()) return Complain(report.status());
  for (const Stage& stage : report->stages) {
    for (const OracleWarning& warning : stage.warnings) {
      Say("warning: " + Printable(warning.message));
    }
  }
  const std::int64_t unconverged = report->CountUnconverged();
  if (unconverged > 0) {
    Say(absl::StrCat("warning: in the ", report->is_path ? "earlier stages, " : "folds, ",
                     Count(unconverged, "solve"), " did not converge"));
  }
  // The file comes first, since a reader that closes the pipe ends this process.
  absl::Status status = out.empty() || out == "-" ? absl::OkStatus() : SaveSolution(*report, out);
  if (json) {
    PrintJson(*report, std::cout);
  } else if (out == "-") {
    WriteSolution(*report, std::cout);
    const Stage& last = report->stages.back();
    if (!last.success) Say(ToString(last.status) + ": " + Printable(last.message));
  } else {
    PrintSummary(*report, std::cout);
  }
  if (!std::cout.flush()) status.Update(absl::DataLossError("cannot write to standard output"));
  if (!status.ok()) return Complain(status);
  const auto converged = [](const Stage& stage) { return stage.status == StopReason::kConverged; };
  return unconverged == 0 && std::ranges::all_of(report->stages, converged) ? kSuccess
                                                                            : kEndedOtherwise;
}

}  // namespace thalweg::cli

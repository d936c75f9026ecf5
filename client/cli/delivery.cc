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
  Report report{.is_path = is_path || results.size() > 1};
  for (Result& result : results) report.stages.push_back({std::move(result)});
  const Stage& last = report.stages.back();
  const std::int64_t rows = last.factors.left.rows();
  const std::int64_t size = rows > 0 ? rows * last.factors.right.rows() : last.x.size();
  report.variables = FromLabels(report.stages.front().labels, size);
  if (rows == 0 || std::ssize(report.variables.row_ids) == rows) return report;
  report.variables = {.size = size};
  for (Eigen::Index i = 1; i <= rows; ++i) {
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
  for (const std::string& warning : report->Warnings()) Say("warning: " + Printable(warning));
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
  const bool succeeded =
      report->CountUnconverged() == 0 && std::ranges::all_of(report->stages, converged);
  return succeeded ? kSuccess : kEndedOtherwise;
}

}  // namespace thalweg::cli

#include <filesystem>
#include <iostream>
#include <utility>

#include "client/cli/commands.h"
#include "client/cli/delivery.h"
#include "client/cli/formats/text.h"
#include "client/cli/model.h"
#include "client/cli/request_file.h"
#include "client/cli/solution_csv.h"
#include "client/cli/solver_options.h"
#include "client/cli/start_file.h"
#include "client/cpp/solve.h"

namespace thalweg::cli {
namespace {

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

absl::StatusOr<Report> SolveModel(const Model& model, const Vector& x0, const SolveFlags& flags,
                                  const Options& options) {
  v1::SolveRequest request;
  request.set_detach(flags.detach);
  if (flags.path) request.mutable_path()->set_count(*flags.path);
  internal::Results results =
      internal::WriteAndSolve(std::move(request), model.objective, x0, options);
  if (!results.ok()) return results.status();
  Report report{
      .data = model.data, .variables = model.variables, .is_path = flags.path.has_value()};
  for (Result& result : *results) {
    const std::optional<double> residual_norm =
        flags.detach ? std::nullopt : ResidualNorm(model.objective, result.x);
    report.stages.push_back({std::move(result), residual_norm});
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
    return Follow(*options, [&](const Options& watched) {
      return SolveRequestFile(*document, watched, flags.detach);
    });
  }

  absl::StatusOr<Model> model = ReadModel(*std::move(document), flags, Note);
  if (!model.ok()) return model.status();
  absl::StatusOr<Start> start = OpenStart(flags, model->variables);
  if (!start.ok()) return start.status();
  if (auto* completion = std::get_if<MatrixCompletion>(&model->objective)) {
    completion->start = std::move(start->factors);
    options->shape = {model->data.rows, model->data.columns};
  }
  return Follow(*options, [&](const Options& watched) {
    return SolveModel(*model, start->x, flags, watched);
  });
}

}  // namespace

ExitStatus RunSolve(const SolveFlags& flags) {
  const absl::StatusOr<Report> report = Solve(flags);
  if (!report.ok() || !flags.detach) return Deliver(report, flags.out, flags.json);
  std::cout << report->stages.front().session_id << '\n';
  return kSuccess;
}

}  // namespace thalweg::cli

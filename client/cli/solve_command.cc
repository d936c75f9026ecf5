#include <iostream>
#include <utility>

#include "absl/strings/strip.h"
#include "client/cli/commands.h"
#include "client/cli/delivery.h"
#include "client/cli/model.h"
#include "client/cli/output_file.h"
#include "client/cli/request_file.h"
#include "client/cli/solver_options.h"
#include "client/cli/start_file.h"
#include "client/cpp/solve.h"

namespace thalweg::cli {
namespace {

// As many as scikit-learn tries.
constexpr int kWeightsToValidate = 100;

absl::StatusOr<Report> SolveModel(const Model& model, const Vector& x0, const SolveFlags& flags,
                                  const Options& options) {
  v1::SolveRequest request;
  request.set_detach(flags.detach);
  if (flags.path || flags.cv)
    request.mutable_path()->set_count(flags.path.value_or(kWeightsToValidate));
  if (flags.cv) {
    request.mutable_path()->set_folds(*flags.cv);
    v1::PenaltyWeights& weights = *request.mutable_path()->mutable_reported_weights();
    weights.set_l1(flags.l1_weight());
    weights.set_l2(flags.l2.value_or(0));
  }
  v1::ClientMessage first;
  first.set_labels(ToLabels(model.variables));
  internal::Results results =
      internal::WriteAndSolve(std::move(request), model.objective, x0, options, std::move(first));
  if (auto fault = results.status().message(); absl::ConsumePrefix(&fault, "path.folds"))
    return absl::InvalidArgumentError(absl::StrCat("--cv", fault));
  if (!results.ok()) return results.status();
  Report report{
      .data = model.data, .variables = model.variables, .is_path = flags.path && !flags.cv};
  for (Result& result : *results) {
    const Quality quality = flags.detach ? Quality() : MeasureQuality(model.objective, result.x);
    report.stages.push_back({std::move(result), quality});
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

// What Ctrl-C has left, or a fit with no minimum, must not take the place of a good model.
absl::Status Save(const Model& model, const SolveFlags& flags, const Stage& stage) {
  if (flags.save.empty()) return absl::OkStatus();
  if (stage.status == StopReason::kCancelled || stage.status == StopReason::kDiverged ||
      stage.status == StopReason::kOracleError || !stage.x.allFinite()) {
    Say("the model is not saved, since the solve ended as " + ToString(stage.status));
    return absl::OkStatus();
  }
  return SaveFile(flags.save, [&](std::ostream& out) {
    out << WriteSavedModel(ToSaved(model, flags, stage.x));
  });
}

// A model that cannot be saved must not lose the report, so that fault goes to `saving`.
absl::StatusOr<Report> Solve(const SolveFlags& flags, absl::Status& saving) {
  absl::StatusOr<Options> options = SolverOptions(flags);
  if (!options.ok()) return options.status();
  absl::Status writable = CheckWritable("--out", flags.out, {flags.file, flags.rhs});
  writable.Update(
      CheckWritable("--save", flags.save,
                    {flags.file, flags.rhs, flags.start, flags.out == "-" ? "" : flags.out}));
  if (!writable.ok()) return writable;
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
  if (flags.standardize) options->penalty = PenaltyOf(flags, Spreads(model->objective));
  absl::StatusOr<Report> report = Follow(*options, [&](const Options& watched) {
    return SolveModel(*model, start->x, flags, watched);
  });
  if (report.ok()) saving = Save(*model, flags, report->stages.back());
  return report;
}

}  // namespace

ExitStatus RunSolve(const SolveFlags& flags) {
  absl::Status saving;
  const absl::StatusOr<Report> report = Solve(flags, saving);
  if (!report.ok() || !flags.detach) {
    const ExitStatus status = Deliver(report, flags.out, flags.json);
    return saving.ok() ? status : Complain(saving);
  }
  std::cout << report->stages.front().session_id << '\n';
  return kSuccess;
}

}  // namespace thalweg::cli

#include "client/cli/model.h"

#include <algorithm>
#include <array>
#include <span>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "client/cli/formats/ratings.h"
#include "client/cli/formats/text.h"
#include "client/cli/labels.h"

namespace thalweg::cli {
namespace {

// A reader may suggest these, but Spelling() does not pass them on.
constexpr std::array kFlagsOfTheMatrix = {"--header", "--drop", "--skip-incomplete"};

Vector ToVector(const std::vector<double>& values) {
  return Eigen::Map<const Vector>(values.data(), std::ssize(values));
}

DataMatrix ToDataMatrix(const StoredMatrix& matrix) {
  if (!matrix.sparse()) {
    return Eigen::Map<const RowMatrix>(matrix.values.data(), matrix.rows, matrix.columns);
  }
  return Eigen::Map<const SparseMatrix>(matrix.rows, matrix.columns, std::ssize(matrix.values),
                                        matrix.starts.data(), matrix.indices.data(),
                                        matrix.values.data());
}

void Release(Document& document) { std::string().swap(document.content); }

// Sets the targets of `dataset`.
absl::Status ReadRightHandSide(const SolveFlags& flags, TargetKind kind, const Listener& listener,
                               Dataset& dataset) {
  const ReadOptions options = Spelling(flags.reading);
  const absl::StatusOr<Document> document = OpenDocument(flags.rhs, options, listener);
  if (!document.ok()) return document.status();
  const Source& source = document->source;
  absl::StatusOr<LabelledVector> rhs = ReadVector(*document, options);
  if (!rhs.ok()) {
    const absl::string_view message = rhs.status().message();
    const bool misleads = std::ranges::any_of(
        kFlagsOfTheMatrix, [&](const char* flag) { return absl::StrContains(message, flag); });
    return absl::InvalidArgumentError(
        absl::StrCat(message, misleads ? "; but that does not reach --rhs, so edit its file" : ""));
  }
  if (std::ssize(rhs->values) != dataset.features.rows) {
    return source.Error(kNoLine, "this has ", Count(std::ssize(rhs->values), "number"),
                        ", but the matrix has ", Count(dataset.features.rows, "row"));
  }
  // The rows of a quadratic's matrix stand for the same variables as its columns.
  const bool by_columns =
      flags.loss == Loss::kQuadratic && HaveSameLabels(dataset.names, rhs->labels);
  const std::vector<std::string>& rows = by_columns ? dataset.names : dataset.row_labels;
  const bool are_same = HaveSameLabels(rows, rhs->labels);
  const auto [ours, theirs] = std::ranges::mismatch(
      rhs->labels, rows, [&](auto& a, auto& b) { return are_same ? a == b : SameLetters(a, b); });
  // Labels that only count the rows say nothing, unless the other file has the same ones.
  if (ours != rhs->labels.end() && theirs != rows.end() &&
      (are_same || !(CountsRows(rows) || CountsRows(rhs->labels)))) {
    return source.Error(kNoLine, "row ", theirs - rows.begin() + 1, " is labelled ", Quote(*ours),
                        " here, but ", Quote(*theirs),
                        " in the matrix; to match the rows by label, save y.loc[X.index], and to "
                        "match them by position, save y with index=False, header=False");
  }
  TargetReader reader(kind, flags.reading.positive, DecimalMark::kPoint, source);
  const absl::Status status = reader.AddAll(rhs->values);
  return status.ok() ? reader.Finish(dataset.targets) : status;
}

// With an intercept the first category needs no column, and the others are then measured from it. A
// penalty treats them all alike only if each has one.
int FirstCategory(const SolveFlags& flags) {
  return flags.intercept && !flags.has_penalty() && flags.set.empty() ? 1 : 0;
}

// Gives the powers and the categories columns of their own, and returns the names of all.
absl::StatusOr<std::vector<std::string>> ExpandColumns(const SolveFlags& flags, Dataset& dataset) {
  if (flags.degree == 1 && dataset.categories.empty()) return dataset.names;
  absl::StatusOr<StoredMatrix> wide =
      Expand(dataset.features, dataset.categories, FirstCategory(flags), flags.degree);
  if (!wide.ok()) return wide.status();
  const Variables columns{.size = dataset.features.columns, .names = dataset.names};
  dataset.features = *std::move(wide);
  std::vector<std::string> names;
  for (int i = 0; i < columns.size; ++i) {
    if (const auto found = dataset.categories.find(i); found != dataset.categories.end()) {
      for (const std::string& category : std::span(found->second).subspan(FirstCategory(flags))) {
        names.push_back(absl::StrCat(columns.Name(i), "=", category));
      }
      continue;
    }
    names.push_back(columns.Name(i));
    for (int power = 2; power <= flags.degree; ++power)
      names.push_back(absl::StrCat(columns.Name(i), "^", power));
  }
  return names;
}

absl::StatusOr<Objective> ToQuadratic(const Dataset& dataset, const Source& source) {
  const StoredMatrix& stored = dataset.features;
  if (!dataset.categories.empty())
    return source.Error(kNoLine, "--loss quadratic needs numbers, not text");
  if (stored.rows != stored.columns) {
    return source.Error(kNoLine, "--loss quadratic needs a square matrix, not ", stored.rows, " x ",
                        stored.columns);
  }
  if (dataset.row_labels != dataset.names && HaveSameLabels(dataset.row_labels, dataset.names)) {
    return source.Error(kNoLine,
                        "the rows have the labels of the columns in another order; "
                        "--loss quadratic needs them in the same");
  }
  const DataMatrix a = ToDataMatrix(stored);
  const bool symmetric = stored.sparse()
                             ? a.sparse()->isApprox(SparseMatrix(a.sparse()->transpose()))
                             : a.dense()->isApprox(a.dense()->transpose());
  if (!symmetric) {
    source.Note(kNoLine, "the matrix is not symmetric, so (A + A')/2 takes its place");
  }
  const Vector b = ToVector(dataset.targets.values);
  if (stored.sparse()) return Objective(SparseQuadratic{a, b});
  return Objective(Quadratic{*a.dense(), b});
}

Objective ToFit(const Dataset& dataset, const SolveFlags& flags) {
  const DataMatrix a = ToDataMatrix(dataset.features);
  const Vector y = ToVector(dataset.targets.values);
  const Vector weights = ToVector(dataset.weights);
  const bool intercept = flags.intercept;
  if (flags.loss == Loss::kAbsolute) return Absolute{a, y, weights, intercept};
  if (flags.loss == Loss::kHuber) return Huber{a, y, weights, intercept, flags.delta.value_or(1)};
  if (flags.loss == Loss::kLogistic) return Logistic{a, y, weights, intercept};
  if (flags.loss == Loss::kHinge) return Hinge{a, y, weights, intercept};
  return LeastSquares{a, y, weights, intercept};
}

absl::StatusOr<Model> ReadCompletion(Document& document, const ReadOptions& options) {
  absl::StatusOr<Ratings> ratings = ReadRatings(document, options);
  if (!ratings.ok()) return ratings.status();
  Release(document);
  const StoredMatrix& observed = ratings->observed;
  return Model{.objective = MatrixCompletion{ToDataMatrix(observed)},
               .variables = {.size = observed.rows * observed.columns,
                             .row_ids = std::move(ratings->row_ids),
                             .column_ids = std::move(ratings->column_ids)},
               .data = {.rows = observed.rows,
                        .columns = observed.columns,
                        .ratings = std::ssize(observed.values)}};
}

}  // namespace

absl::StatusOr<Model> ReadModel(Document document, const SolveFlags& flags,
                                const Listener& listener) {
  if (flags.loss == Loss::kCompletion) return ReadCompletion(document, flags.reading);

  const bool quadratic = flags.loss == Loss::kQuadratic;
  const bool classifies = flags.loss == Loss::kLogistic || flags.loss == Loss::kHinge;
  const TargetKind kind = classifies ? TargetKind::kClasses : TargetKind::kNumbers;
  absl::StatusOr<Dataset> dataset = ReadDataset(
      document, quadratic || !flags.rhs.empty() ? TargetKind::kNone : kind, flags.reading);
  if (!dataset.ok()) return dataset.status();
  Release(document);
  if (!flags.rhs.empty()) {
    absl::Status status = ReadRightHandSide(flags, kind, listener, *dataset);
    if (!status.ok()) return status;
  }
  const DataFacts facts{.rows = dataset->features.rows,
                        .columns = dataset->features.columns,
                        .target = dataset->target_name,
                        .positive = dataset->targets.positive};
  absl::StatusOr<std::vector<std::string>> names = ExpandColumns(flags, *dataset);
  if (!names.ok()) return names.status();

  absl::StatusOr<Objective> objective =
      quadratic ? ToQuadratic(*dataset, document.source) : ToFit(*dataset, flags);
  if (!objective.ok()) return objective.status();
  const Variables variables{.size = dataset->features.columns + (flags.intercept ? 1 : 0),
                            .names = *std::move(names),
                            .intercept = flags.intercept};
  dataset->features = {};
  return Model{*std::move(objective), variables, facts, *std::move(dataset)};
}

SavedModel ToSaved(const Model& model, const SolveFlags& flags, const Vector& x) {
  const Dataset& layout = model.layout;
  SavedModel saved{.loss = kLossNames[static_cast<int>(flags.loss.value_or(Loss::kSquared))],
                   .target = layout.target_name,
                   .classes = layout.targets.classes,
                   .intercept = flags.intercept ? x[x.size() - 1] : 0,
                   .width = layout.width,
                   .counts_from_zero = layout.counts_from_zero};
  auto next = x.begin();
  for (int i = 0; i < std::ssize(layout.positions); ++i) {
    SavedModel::Column& column = saved.columns.emplace_back();
    if (layout.has_header) column.name = layout.names[i];
    column.position = layout.positions[i];
    if (!layout.units.empty()) column.unit = layout.units[i];
    std::size_t count = flags.degree;
    if (const auto found = layout.categories.find(i); found != layout.categories.end()) {
      column.categories = found->second;
      column.coefficients.resize(FirstCategory(flags));
      count = column.categories.size();
    }
    while (column.coefficients.size() < count) column.coefficients.push_back(*next++);
  }
  return saved;
}

}  // namespace thalweg::cli

#include "client/cli/formats/dataset.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "client/cli/formats/columns.h"
#include "client/cli/formats/features.h"
#include "client/cli/formats/matrix_formats.h"
#include "client/cli/formats/table.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

constexpr std::array kTargetNames = {"y", "target", "label", "class", "response", "outcome"};

// By custom the last of a row of plain numbers is the target. Where there are names, or in a Matrix
// Market file, its place says nothing.
std::optional<TargetRule> RuleFor(TargetKind kind, Format format, const Columns& columns) {
  if (kind == TargetKind::kNone || format == Format::kLibsvm) return std::nullopt;
  if (!columns.names.empty() || format == Format::kMatrixMarket) return TargetRule{kTargetNames};
  return TargetRule{.position = columns.count - 1};
}

Dataset WithNames(const Columns& columns, const Roles& roles) {
  Dataset dataset{
      .positions = roles.features, .width = columns.count, .has_header = !columns.names.empty()};
  if (!columns.names.empty() || roles.features.back() >= std::ssize(roles.features)) {
    for (const int column : roles.features) dataset.names.push_back(columns.Name(column));
  }
  if (roles.target) dataset.target_name = columns.Name(*roles.target);
  return dataset;
}

absl::StatusOr<Dataset> FromTable(const Document& document, TargetKind kind,
                                  const ReadOptions& options, const Expectations& expected) {
  const Source& source = document.source;
  absl::StatusOr<Table> table = Table::Open(document, options, expected);
  if (!table.ok()) return table.status();
  const Columns& columns = table->columns();
  const absl::StatusOr<Roles> roles =
      AssignRoles(columns, RuleFor(kind, document.format, columns), options, source);
  if (!roles.ok()) return roles.status();
  const std::optional<int> target = roles->target;
  const std::optional<int> weights = roles->weights;

  Dataset dataset = WithNames(columns, *roles);
  FeatureReader features(*table, *roles, source);
  TargetReader reader(kind, options.positive, table->decimal(), source);
  std::vector<int> needed = roles->features;
  if (target) needed.push_back(*target);
  if (weights) needed.push_back(*weights);
  if (target && kind == TargetKind::kClasses) table->TreatAsText(*target);
  // Each round trip through pandas puts another index before the first.
  int labels = std::ranges::count(needed, 0) == 0 && !table->IsEmpty(0) ? 0 : -1;
  for (const int idle : columns.idle) labels = table->IsEmpty(idle) ? labels : idle;

  absl::Status status = table->ForEachRow(needed, [&](const Table::Row& row) {
    if (absl::Status added = features.Add(row); !added.ok()) return added;
    if (dataset.has_header && labels >= 0) dataset.row_labels.emplace_back(row.cells[labels]);
    if (weights) {
      const absl::StatusOr<double> weight = table->Value(row, *weights);
      if (!weight.ok()) return weight.status();
      if (*weight < 0) return source.Error(row.line, "the weight ", *weight, " is negative");
      dataset.weights.push_back(*weight);
    }
    return target ? reader.Add(row.cells[*target], row.line) : absl::OkStatus();
  });
  if (status.ok()) status = features.Finish(dataset.features, dataset.categories);
  if (status.ok()) status = reader.Finish(dataset.targets);
  if (!status.ok()) return status;
  for (const int column : roles->features) dataset.units.push_back(table->UnitOf(column));
  return dataset;
}

// A sparse matrix comes from text, which has been checked line by line.
absl::Status CheckFinite(const StoredMatrix& matrix, const Roles& roles, const Source& source) {
  if (matrix.sparse()) return absl::OkStatus();
  for (std::int64_t at = 0; at < std::ssize(matrix.values); ++at) {
    if (std::isfinite(matrix.values[at])) continue;
    const int column = static_cast<int>(at % matrix.columns);
    if (column == roles.target || column == roles.weights ||
        std::ranges::binary_search(roles.features, column)) {
      return source.Error(kNoLine, "row ", at / matrix.columns + 1, " has ", matrix.values[at],
                          " in column ", column + 1, ", which is not a finite number");
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<Dataset> FromMatrix(const Document& document, TargetKind kind,
                                   const ReadOptions& options) {
  const Source& source = document.source;
  if (document.format == Format::kLibsvm &&
      (kind == TargetKind::kNone || !options.target.empty())) {
    return source.Error(kNoLine,
                        "the targets of a LIBSVM file are its labels, so it does "
                        "not go with --target, --rhs or --loss quadratic");
  }
  TargetReader reader(kind, options.positive, DecimalMark::kPoint, source);
  std::optional<bool> from_zero;
  absl::StatusOr<StoredMatrix> matrix = ReadAnyMatrix(document, options, reader, from_zero);
  if (!matrix.ok()) return matrix.status();
  const Columns columns{.count = matrix->columns};
  const absl::StatusOr<Roles> roles =
      AssignRoles(columns, RuleFor(kind, document.format, columns), options, source);
  if (!roles.ok()) return roles.status();

  Dataset dataset = WithNames(columns, *roles);
  dataset.counts_from_zero = from_zero.value_or(false);
  absl::Status status = CheckFinite(*matrix, *roles, source);
  if (const auto target = roles->target) status.Update(reader.AddAll(ColumnOf(*matrix, *target)));
  if (status.ok()) status = reader.Finish(dataset.targets);
  if (!status.ok()) return status;
  if (const auto weights = roles->weights) dataset.weights = ColumnOf(*matrix, *weights);
  KeepColumns(roles->features, *matrix);
  dataset.features = *std::move(matrix);
  return dataset;
}

}  // namespace

absl::StatusOr<Dataset> ReadDataset(const Document& document, TargetKind kind,
                                    const ReadOptions& options) {
  return document.format == Format::kTable ? FromTable(document, kind, options, {})
                                           : FromMatrix(document, kind, options);
}

absl::StatusOr<LabelledVector> ReadVector(const Document& document, const ReadOptions& options) {
  absl::StatusOr<Dataset> dataset =
      document.format == Format::kTable
          ? FromTable(document, TargetKind::kNone, options, {.has_known_length = true})
          : FromMatrix(document, TargetKind::kNone, options);
  if (!dataset.ok()) return dataset.status();
  if (!dataset->categories.empty()) {  // which put numbers first
    return document.source.Error(kNoLine, "expected numbers, not text such as ",
                                 Quote(dataset->categories.begin()->second.back()));
  }
  const StoredMatrix& matrix = dataset->features;
  if (matrix.columns == 1)
    return LabelledVector{ColumnOf(matrix, 0), std::move(dataset->row_labels)};
  if (matrix.rows > 1) {
    return document.source.Error(kNoLine, "expected one column or one row of numbers, not ",
                                 matrix.rows, " x ", matrix.columns);
  }
  LabelledVector row{std::vector<double>(matrix.columns), std::move(dataset->names)};
  matrix.ForEachEntry(0, [&](int column, double value) { row.values[column] = value; });
  return row;
}

}  // namespace thalweg::cli

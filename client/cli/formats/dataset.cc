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
                                  const ReadOptions& options) {
  const Source& source = document.source;
  const absl::StatusOr<Table> table = Table::Open(document, options, {});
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

  absl::Status status = table->ForEachRow(needed, [&](const Table::Row& row) {
    if (absl::Status added = features.Add(row); !added.ok()) return added;
    if (weights) {
      const std::optional<double> weight = ParseNumber(row.cells[*weights], table->decimal());
      if (!weight) return table->NotANumber(row, *weights);
      if (*weight < 0) return source.Error(row.line, "the weight ", *weight, " is negative");
      dataset.weights.push_back(*weight);
    }
    return target ? reader.Add(row.cells[*target], row.line) : absl::OkStatus();
  });
  if (status.ok()) status = features.Finish(dataset.features, dataset.categories);
  if (!status.ok()) return status;
  absl::StatusOr<Targets> targets = std::move(reader).Finish();
  if (!targets.ok()) return targets.status();
  dataset.targets = *std::move(targets);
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

absl::StatusOr<Dataset> FromMatrix(absl::StatusOr<StoredMatrix> matrix, const Document& document,
                                   TargetKind kind, const ReadOptions& options) {
  if (!matrix.ok()) return matrix.status();
  const Source& source = document.source;
  const Columns columns{.count = matrix->columns};
  const absl::StatusOr<Roles> roles =
      AssignRoles(columns, RuleFor(kind, document.format, columns), options, source);
  if (!roles.ok()) return roles.status();
  if (absl::Status status = CheckFinite(*matrix, *roles, source); !status.ok()) return status;

  Dataset dataset = WithNames(columns, *roles);
  if (const std::optional<int> target = roles->target) {
    absl::StatusOr<Targets> targets =
        ToTargets(ColumnOf(*matrix, *target), kind, options.positive, source);
    if (!targets.ok()) return targets.status();
    dataset.targets = *std::move(targets);
  }
  if (const std::optional<int> weights = roles->weights) {
    dataset.weights = ColumnOf(*matrix, *weights);
  }
  KeepColumns(roles->features, *matrix);
  dataset.features = *std::move(matrix);
  return dataset;
}

absl::StatusOr<Dataset> FromLibsvm(const Document& document, TargetKind kind,
                                   const ReadOptions& options) {
  if (kind == TargetKind::kNone || !options.target.empty()) {
    return document.source.Error(kNoLine,
                                 "the targets of a LIBSVM file are its labels, so it does "
                                 "not go with --target, --rhs or --loss quadratic");
  }
  TargetReader reader(kind, options.positive, DecimalMark::kPoint, document.source);
  std::optional<bool> from_zero;
  absl::StatusOr<Dataset> dataset =
      FromMatrix(ReadLibsvm(document, reader, from_zero), document, kind, options);
  if (!dataset.ok()) return dataset;
  dataset->counts_from_zero = from_zero.value_or(false);
  absl::StatusOr<Targets> targets = std::move(reader).Finish();
  if (!targets.ok()) return targets.status();
  dataset->targets = *std::move(targets);
  return dataset;
}

}  // namespace

absl::StatusOr<Dataset> ReadDataset(const Document& document, TargetKind kind,
                                    const ReadOptions& options) {
  switch (document.format) {
    case Format::kTable:
      return FromTable(document, kind, options);
    case Format::kLibsvm:
      return FromLibsvm(document, kind, options);
    case Format::kMatrixMarket:
      return FromMatrix(ReadMatrixMarket(document, options), document, kind, options);
    case Format::kNpy:
      return FromMatrix(ReadNpy(document), document, kind, options);
    case Format::kJson:
      break;
  }
  return document.source.Error(kNoLine, "expected a matrix or a table, not JSON");
}

absl::StatusOr<std::vector<double>> ReadVector(const Document& document,
                                               const ReadOptions& options) {
  const absl::StatusOr<Dataset> dataset = ReadDataset(document, TargetKind::kNone, options);
  if (!dataset.ok()) return dataset.status();
  if (!dataset->categories.empty())
    return document.source.Error(kNoLine, "expected numbers, not text");
  const StoredMatrix& matrix = dataset->features;
  if (matrix.columns == 1) return ColumnOf(matrix, 0);
  if (matrix.rows > 1) {
    return document.source.Error(kNoLine, "expected one column or one row of numbers, not ",
                                 matrix.rows, " x ", matrix.columns);
  }
  if (!matrix.sparse()) return matrix.values;
  std::vector<double> row(matrix.columns);
  for (std::size_t at = 0; at < matrix.values.size(); ++at) {
    row[matrix.indices[at]] = matrix.values[at];
  }
  return row;
}

}  // namespace thalweg::cli

#include "client/cli/formats/scores.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "client/cli/formats/categories.h"
#include "client/cli/formats/matrix_formats.h"
#include "client/cli/formats/table.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

using Scores = absl::StatusOr<std::vector<double>>;

double Polynomial(const std::vector<double>& coefficients, double value) {
  double sum = 0;
  for (auto k = coefficients.size(); k-- > 0;) sum = (sum + coefficients[k]) * value;
  return sum;
}

absl::StatusOr<std::vector<int>> ByPosition(const SavedModel& model, const Columns& columns,
                                            const Source& source) {
  // Below a header, a first column without a name labels the rows.
  const int first = !columns.names.empty() && columns.names[0].empty() ? 1 : 0;
  const int count = columns.count - first;
  std::vector<int> places(model.columns.size());
  if (count == model.width) {
    std::ranges::transform(model.columns, places.begin(), &SavedModel::Column::position);
  } else if (count == std::ssize(places)) {
    std::iota(places.begin(), places.end(), 0);
  } else {
    return source.Error(kNoLine, "this has ", Count(count, "column"),
                        ", but without names the model needs the ", model.width,
                        " of its data, or just the ", places.size(), " that it predicts from");
  }
  for (int& place : places) place += first;
  if (!model.columns.back().name.empty())
    source.Note(kNoLine, "the columns have no names, so they are matched by position");
  if (!columns.names.empty())
    source.Note(columns.line, "the model has no names, so the columns are matched by position");
  return places;
}

// Columns that share a name are taken in turn.
absl::StatusOr<std::vector<int>> ByName(const SavedModel& model, const Columns& columns,
                                        const Source& source) {
  const NameIndex index(columns.names);
  std::vector<int> places;
  absl::flat_hash_map<std::string, std::int64_t> needed;
  absl::flat_hash_map<std::string, std::size_t> taken;
  for (const SavedModel::Column& column : model.columns) ++needed[column.name];
  for (const SavedModel::Column& column : model.columns) {
    const std::span<const int> named = index.Find(column.name);
    if (const std::int64_t count = needed[column.name]; std::ssize(named) != count) {
      return source.Error(
          columns.line, "the model needs ", count == 1 ? "a column" : Count(count, "column"),
          " called ", Quote(column.name), ", but this file has ",
          named.empty() ? "none" : absl::StrCat(named.size()), "; ", Inventory(columns));
    }
    places.push_back(named[taken[column.name]++]);
  }
  return places;
}

// What one column adds to the score.
class Term {
 public:
  Term(const SavedModel::Column& column, bool is_verbatim)
      : column_(column), is_verbatim_(is_verbatim) {
    for (std::size_t k = 0; k < column.categories.size(); ++k) {
      by_key_.emplace(Key(column.categories[k], DecimalMark::kPoint), column.coefficients[k]);
    }
  }

  absl::StatusOr<double> Of(const Table& table, const Table::Row& row, int place,
                            const Source& source) const {
    if (by_key_.empty()) {
      const absl::StatusOr<double> value = table.Value(row, place);
      return value.ok() ? Polynomial(column_.coefficients, *value) : value;
    }
    const absl::string_view cell = row.cells[place];
    const auto found = by_key_.find(Key(cell, table.decimal()));
    if (found != by_key_.end()) return found->second;
    return source.Error(row.line, Quote(cell), " in ", table.columns().Describe(place),
                        " is a category that the model has not seen; it knows ",
                        QuoteAll(column_.categories));
  }

 private:
  std::string Key(absl::string_view cell, DecimalMark mark) const {
    if (is_verbatim_) return CategoryKey(cell, mark);
    const double number = ParseNumber(cell, mark).value_or(HUGE_VAL);
    return std::abs(number) < kLongInteger ? FormatNumber(number) : Folded(cell);
  }

  const SavedModel::Column& column_;
  bool is_verbatim_;
  absl::flat_hash_map<std::string, double> by_key_;
};

Scores ScoreTable(const SavedModel& model, const Document& document, const ReadOptions& options) {
  const Source& source = document.source;
  Expectations expected{.is_made_up = true};
  for (const SavedModel::Column& column : model.columns) {
    if (!column.name.empty()) expected.names.push_back(column.name);
    for (const std::string& name : column.categories) expected.categories.insert(Folded(name));
  }
  absl::StatusOr<Table> table = Table::Open(document, options, expected);
  if (!table.ok()) return table.status();
  const Columns& columns = table->columns();
  const bool named = !columns.names.empty() && !model.columns.back().name.empty();
  const absl::StatusOr<std::vector<int>> places =
      named ? ByName(model, columns, source) : ByPosition(model, columns, source);
  if (!places.ok()) return places.status();

  std::vector<Term> terms;
  for (const SavedModel::Column& column : model.columns) {
    if (!column.categories.empty()) table->TreatAsText((*places)[terms.size()]);
    table->UnitOf((*places)[terms.size()]) = column.unit;
    terms.emplace_back(column, model.verbatim_categories);
  }
  std::vector<double> scores;
  const auto score = [&](const Table::Row& row) {
    double& sum = scores.emplace_back(model.intercept);
    for (std::size_t k = 0; k < terms.size(); ++k) {
      const absl::StatusOr<double> term = terms[k].Of(*table, row, (*places)[k], source);
      if (!term.ok()) return term.status();
      sum += *term;
    }
    return std::isfinite(sum) ? absl::OkStatus()
                              : source.Error(row.line, "the prediction overflows");
  };
  const absl::Status status = table->ForEachRow(*places, score, [&] { scores.push_back(NAN); });
  return status.ok() ? Scores(std::move(scores)) : status;
}

Scores ScoreMatrix(const SavedModel& model, const Document& document, const ReadOptions& options) {
  const Source& source = document.source;
  TargetReader labels(TargetKind::kNone, "", DecimalMark::kPoint, source);
  std::optional<bool> from_zero = model.counts_from_zero;
  const absl::StatusOr<StoredMatrix> matrix = ReadAnyMatrix(document, options, labels, from_zero);
  if (!matrix.ok()) return matrix.status();
  // A LIBSVM file is only as wide as its last index.
  const bool is_open = document.format == Format::kLibsvm;
  if (is_open && matrix->columns > model.width) {
    source.Note(kNoLine, "the model has no coefficient beyond column ", model.width,
                ", so those entries count for nothing");
  }
  const absl::StatusOr<std::vector<int>> places =
      ByPosition(model, {.count = is_open ? model.width : matrix->columns}, source);
  if (!places.ok()) return places.status();
  std::vector<const SavedModel::Column*> terms(matrix->columns);
  for (std::size_t k = 0; k < places->size(); ++k) {
    if (!model.columns[k].categories.empty() || model.columns[k].unit == "%")
      return source.Error(kNoLine, "the model has categories or percentages, so it needs a table");
    if ((*places)[k] < matrix->columns) terms[(*places)[k]] = &model.columns[k];
  }
  std::vector<double> scores(matrix->rows, model.intercept);
  for (std::int64_t row = 0; row < matrix->rows; ++row) {
    matrix->ForEachEntry(row, [&](int column, double value) {
      if (terms[column] != nullptr) scores[row] += Polynomial(terms[column]->coefficients, value);
    });
    if (!std::isfinite(scores[row]))
      return source.Error(kNoLine, "row ", row + 1,
                          " has a number that is not finite, or too large");
  }
  return scores;
}

}  // namespace

Scores ReadScores(const SavedModel& model, const Document& document, const ReadOptions& options) {
  return document.format == Format::kTable ? ScoreTable(model, document, options)
                                           : ScoreMatrix(model, document, options);
}

}  // namespace thalweg::cli

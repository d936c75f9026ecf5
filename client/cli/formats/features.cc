#include "client/cli/formats/features.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "absl/strings/str_join.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

bool SuggestsRowNumbers(const std::string& name) {
  constexpr std::array kWords = {"id", "index", "idx", "row", "rownames", "no", "no.", "nr", "#"};
  const std::string folded = Folded(name);
  return std::ranges::find(kWords, folded) != kWords.end() || folded.starts_with("unnamed: ") ||
         folded.ends_with("_id") || folded.ends_with(" id");
}

}  // namespace

FeatureReader::FeatureReader(const Table& table, const Roles& roles, const Source& source)
    : table_(table), columns_(roles.features), source_(source) {
  matrix_.columns = static_cast<int>(columns_.size());
  matrix_.values.reserve(table.MostRows() * matrix_.columns);
  for (int k = 0; k < matrix_.columns; ++k) {
    const bool asked = std::ranges::find(roles.categorical, columns_[k]) != roles.categorical.end();
    if (asked || table.IsText(columns_[k])) texts_.try_emplace(k, asked, table.decimal());
  }
}

absl::Status FeatureReader::Add(const Table::Row& row) {
  if (matrix_.rows++ == 0) first_line_ = row.line;
  auto text = texts_.begin();
  for (int k = 0; k < matrix_.columns; ++k) {
    const absl::string_view cell = row.cells[columns_[k]];
    if (text != texts_.end() && text->first == k) {
      matrix_.values.push_back(text++->second.Add(cell));
    } else if (const std::optional<double> value = ParseValue(cell, table_.decimal())) {
      matrix_.values.push_back(*value);
    } else {
      return table_.NotANumber(row, columns_[k]);
    }
  }
  return RefuseText(/*is_whole=*/false);
}

// Names the first such column, and gives the flag for all.
absl::Status FeatureReader::RefuseText(bool is_whole) const {
  std::string first;
  std::vector<int> refused;
  for (const auto& [k, reader] : texts_) {
    const std::string objection = reader.Objection(is_whole);
    if (objection.empty()) continue;
    if (refused.empty())
      first = absl::StrCat(table_.columns().Describe(columns_[k]), " ", objection);
    refused.push_back(columns_[k] + 1);
  }
  if (refused.empty()) return absl::OkStatus();
  return source_.Error(first_line_, first, "; leave out the text with --drop ",
                       absl::StrJoin(refused, ","),
                       ", or give each value a coefficient with --categorical ", refused[0]);
}

void FeatureReader::NoteRowNumbers(int feature) const {
  const Columns& columns = table_.columns();
  const int column = columns_[feature];
  if (!SuggestsRowNumbers(columns.Name(column))) return;
  std::vector<double> values = ColumnOf(matrix_, feature);
  std::ranges::sort(values);
  if (std::ranges::adjacent_find(values) != values.end() ||
      std::ranges::any_of(values, [](double value) { return value != std::floor(value); })) {
    return;
  }
  source_.Note(columns.line, columns.Describe(column),
               " seems only to number the rows, but is used to predict; leave it out with --drop ",
               column + 1);
}

absl::Status FeatureReader::Finish(StoredMatrix& matrix, Categories& categories) {
  if (absl::Status status = RefuseText(/*is_whole=*/true); !status.ok()) return status;
  for (int k = 0; k < matrix_.columns; ++k) {
    if (!texts_.contains(k)) NoteRowNumbers(k);
  }
  const Columns& columns = table_.columns();
  for (const auto& [k, reader] : texts_) {
    CategoryReader::Outcome outcome = reader.Finish();
    for (std::int64_t row = 0; row < matrix_.rows; ++row) {
      double& entry = matrix_.values[row * matrix_.columns + k];
      entry = outcome.values[static_cast<int>(entry)];
    }
    const std::string name = columns.Describe(columns_[k]);
    if (outcome.names.empty()) {
      source_.Note(columns.line, name, " is read as 1 for true or yes, and 0 for false or no");
      continue;
    }
    source_.Note(columns.line, name, " has ", Count(std::ssize(outcome.names), "value"),
                 ", such as ", Quote(outcome.names[0]),
                 ", and becomes indicator columns of 0 and 1");
    categories[k] = std::move(outcome.names);
  }
  matrix = std::move(matrix_);
  return absl::OkStatus();
}

}  // namespace thalweg::cli

#include "client/cli/formats/features.h"

#include <algorithm>
#include <array>
#include <set>
#include <utility>

#include "absl/strings/str_join.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

bool SuggestsAnId(const std::string& name) {
  constexpr std::array kWords = {"id", "index", "idx", "row", "rownames", "no", "no.", "nr", "#"};
  const std::string folded = Folded(name);
  return std::ranges::find(kWords, folded) != kWords.end() || folded.ends_with("_id") ||
         folded.ends_with(" id");
}

}  // namespace

FeatureReader::FeatureReader(Table& table, const Roles& roles, const Source& source)
    : table_(table), columns_(roles.features), source_(source) {
  matrix_.columns = static_cast<int>(columns_.size());
  matrix_.values.reserve(table.MostRows() * matrix_.columns);
  const std::set<int> asked(roles.categorical.begin(), roles.categorical.end());
  const Columns& all = table.columns();
  for (int k = 0; k < matrix_.columns; ++k) {
    const int column = columns_[k];
    if (asked.contains(column)) table.TreatAsText(column);
    if (table.IsText(column)) {
      texts_.try_emplace(k, asked.contains(column), table.decimal());
    } else if (SuggestsAnId(all.Name(column))) {
      source.Note(
          all.line, all.Describe(column),
          " seems only to number the rows, but is used to predict; leave it out with --drop ",
          column + 1);
    }
  }
}

absl::Status FeatureReader::Add(const Table::Row& row) {
  if (matrix_.rows++ == 0) first_line_ = row.line;
  auto text = texts_.begin();
  for (int k = 0; k < matrix_.columns; ++k) {
    const bool is_text = text != texts_.end() && text->first == k;
    const absl::StatusOr<double> value =
        is_text ? text++->second.Add(row.cells[columns_[k]]) : table_.Value(row, columns_[k]);
    if (!value.ok()) return value.status();
    matrix_.values.push_back(*value);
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

absl::Status FeatureReader::Finish(StoredMatrix& matrix, Categories& categories) {
  if (absl::Status status = RefuseText(/*is_whole=*/true); !status.ok()) return status;
  const Columns& columns = table_.columns();
  for (const auto& [k, reader] : texts_) {
    const std::vector<std::string> names = reader.Finish(matrix_, k);
    source_.Note(columns.line, columns.Describe(columns_[k]),
                 names.empty()
                     ? " is read as 1 for true or yes, and 0 for false or no"
                     : absl::StrCat(" has ", Count(std::ssize(names), "value"), ", such as ",
                                    Quote(names[0]), ", and becomes indicator columns of 0 and 1"));
    if (!names.empty()) categories[k] = names;
  }
  matrix = std::move(matrix_);
  return absl::OkStatus();
}

}  // namespace thalweg::cli

#include "client/cli/formats/ratings.h"

#include <algorithm>
#include <array>
#include <map>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "client/cli/formats/matrix_formats.h"
#include "client/cli/formats/table.h"

namespace thalweg::cli {
namespace {

// Numbers the ids of one side of the matrix in the order in which they come.
class Ids {
 public:
  int Number(absl::string_view id) {
    return numbers_.try_emplace(id, static_cast<int>(numbers_.size())).first->second;
  }

  // Returns the ids in their final order, and renumbers that side of the entries to match.
  std::vector<std::string> Sort(int Entry::* side, std::vector<Entry>& entries) const {
    const bool numeric = std::ranges::all_of(
        numbers_, [](const auto& pair) { return ParseInteger(pair.first).has_value(); });
    std::map<std::pair<std::optional<std::int64_t>, absl::string_view>, int> order;
    for (const auto& [id, number] : numbers_) order[{numeric ? ParseInteger(id) : 0, id}] = number;
    std::vector<std::string> ids;
    std::vector<int> place(order.size());
    for (const auto& [key, number] : order) {
      place[number] = static_cast<int>(ids.size());
      ids.emplace_back(key.second);
    }
    for (Entry& entry : entries) entry.*side = place[entry.*side];
    return ids;
  }

 private:
  absl::flat_hash_map<std::string, int> numbers_;
};

// The columns of the row id, the column id and the value.
absl::StatusOr<std::array<int, 3>> FindTriple(const Columns& columns, const ReadOptions& options,
                                              const Source& source) {
  static constexpr std::array kValueNames = {"rating", "value", "score"};
  absl::Status too_few =
      source.Error(columns.line, "ratings need three columns: a row id, a column id and a value");
  int third = 2;
  for (const int idle : columns.idle) third += idle <= third ? 1 : 0;
  if (third >= columns.count) return too_few;
  const absl::StatusOr<Roles> roles =
      AssignRoles(columns, TargetRule{kValueNames, third}, options, source);
  if (!roles.ok()) return roles.status();
  const std::vector<int>& ids = roles->features;
  if (ids.size() < 2) return too_few;
  if (ids.size() > 2) {
    source.Note(columns.line, columns.Describe(ids[0]), " and ", columns.Describe(ids[1]),
                " are taken as the ids; --columns chooses");
  }
  return std::array{ids[0], ids[1], roles->target.value_or(third)};
}

absl::StatusOr<Ratings> FromTriples(const Document& document, const ReadOptions& options) {
  absl::StatusOr<Table> table = Table::Open(document, options);
  if (!table.ok()) return table.status();
  const auto triple = FindTriple(table->columns(), options, document.source);
  if (!triple.ok()) return triple.status();
  table->TreatAsText((*triple)[0]);
  table->TreatAsText((*triple)[1]);

  Ids rows;
  Ids columns;
  std::vector<Entry> entries;
  absl::Status status = table->ForEachRow(*triple, [&](const Table::Row& row) {
    const auto [row_id, column_id, rating] = *triple;
    const absl::StatusOr<double> value = table->Value(row, rating);
    if (!value.ok()) return value.status();
    entries.push_back(
        {rows.Number(row.cells[row_id]), columns.Number(row.cells[column_id]), *value, row.line});
    return absl::OkStatus();
  });
  if (!status.ok()) return status;

  Ratings ratings{.row_ids = rows.Sort(&Entry::row, entries),
                  .column_ids = columns.Sort(&Entry::column, entries)};
  absl::StatusOr<StoredMatrix> observed = Compress(
      static_cast<int>(ratings.row_ids.size()), static_cast<int>(ratings.column_ids.size()),
      std::move(entries), options.repeats, document.source);
  if (!observed.ok()) return observed.status();
  ratings.observed = *std::move(observed);
  return ratings;
}

std::vector<std::string> FromOne(std::int64_t count) {
  std::vector<std::string> ids(count);
  for (std::int64_t i = 0; i < count; ++i) ids[i] = absl::StrCat(i + 1);
  return ids;
}

}  // namespace

absl::StatusOr<Ratings> ReadRatings(const Document& document, const ReadOptions& options) {
  if (document.format == Format::kTable) return FromTriples(document, options);
  if (document.format == Format::kMatrixMarket) {
    if (!options.target.empty() || !options.columns.empty() || !options.drop.empty()) {
      return document.source.Error(kNoLine,
                                   "the entries of a Matrix Market file are the ratings, "
                                   "so --target, --columns and --drop do not apply");
    }
    absl::StatusOr<StoredMatrix> matrix = ReadMatrixMarket(document, options);
    if (!matrix.ok()) return matrix.status();
    if (matrix->sparse()) {
      Ratings ratings{.row_ids = FromOne(matrix->rows), .column_ids = FromOne(matrix->columns)};
      ratings.observed = *std::move(matrix);
      return ratings;
    }
  }
  return document.source.Error(kNoLine,
                               "completion takes a table of row id, column id and value, "
                               "or a Matrix Market file of coordinates");
}

}  // namespace thalweg::cli

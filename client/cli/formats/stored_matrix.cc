#include "client/cli/formats/stored_matrix.h"

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

namespace thalweg::cli {
namespace {

double Merge(std::span<const Entry> same, Repeats repeats) {
  if (repeats == Repeats::kLast) return same.back().value;
  double sum = 0;
  for (const Entry& entry : same) sum += entry.value;
  return repeats == Repeats::kSum ? sum : sum / static_cast<double>(same.size());
}

}  // namespace

absl::StatusOr<StoredMatrix> Compress(int rows, int columns, std::vector<Entry> entries,
                                      std::optional<Repeats> repeats, const Source& source) {
  if (std::ssize(entries) > kMaxIndex) {
    return source.Error(kNoLine, "a sparse matrix may have at most ", kMaxIndex, " entries");
  }
  std::ranges::sort(entries, {}, [](const Entry& e) { return std::tie(e.row, e.column, e.line); });
  StoredMatrix matrix{.rows = rows, .columns = columns};
  matrix.starts.resize(rows + std::size_t{1});
  matrix.values.reserve(entries.size());
  matrix.indices.reserve(entries.size());
  for (auto first = entries.begin(); first != entries.end();) {
    const auto last = std::find_if(first + 1, entries.end(), [&](const Entry& entry) {
      return entry.row != first->row || entry.column != first->column;
    });
    if (last - first > 1 && !repeats) {
      return source.Error(first[1].line, "line ", first->line,
                          " has already given this entry; say what counts with --repeats last, "
                          "mean or sum");
    }
    ++matrix.starts[first->row + 1];
    matrix.indices.push_back(first->column);
    matrix.values.push_back(Merge({first, last}, repeats.value_or(Repeats::kLast)));
    first = last;
  }
  std::partial_sum(matrix.starts.begin(), matrix.starts.end(), matrix.starts.begin());
  return matrix;
}

std::vector<double> ColumnOf(const StoredMatrix& matrix, int column) {
  std::vector<double> entries(matrix.rows);
  for (std::int64_t row = 0; row < matrix.rows; ++row) {
    matrix.ForEachEntry(row, [&](int at, double value) {
      if (at == column) entries[row] = value;
    });
  }
  return entries;
}

void KeepColumns(std::span<const int> columns, StoredMatrix& matrix) {
  if (std::ssize(columns) == matrix.columns) return;
  std::vector<int> places(matrix.columns, -1);
  for (int k = 0; k < std::ssize(columns); ++k) places[columns[k]] = k;
  std::vector<int> starts(matrix.starts.size());
  std::size_t kept = 0;
  for (std::int64_t row = 0; row < matrix.rows; ++row) {
    matrix.ForEachEntry(row, [&](int column, double value) {
      if (places[column] < 0) return;
      if (matrix.sparse()) matrix.indices[kept] = places[column];
      matrix.values[kept++] = value;
    });
    if (matrix.sparse()) starts[row + 1] = static_cast<int>(kept);
  }
  matrix.starts = std::move(starts);
  matrix.indices.resize(matrix.sparse() ? kept : 0);
  matrix.values.resize(kept);
  matrix.columns = static_cast<int>(columns.size());
}

}  // namespace thalweg::cli

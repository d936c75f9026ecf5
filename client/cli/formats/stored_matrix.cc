#include "client/cli/formats/stored_matrix.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace thalweg::cli {
namespace {

// By row, then column, then line. Dealing the entries to their rows leaves only short sorts.
std::vector<Entry> Sorted(int rows, const std::vector<Entry>& entries) {
  std::vector<int> next(rows + std::size_t{1});
  for (const Entry& entry : entries) ++next[entry.row + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<Entry> sorted(entries.size());
  for (const Entry& entry : entries) sorted[next[entry.row]++] = entry;
  for (int row = 0, begin = 0; row < rows; begin = next[row++]) {
    std::sort(sorted.begin() + begin, sorted.begin() + next[row],
              [](const Entry& a, const Entry& b) {
                return std::pair(a.column, a.line) < std::pair(b.column, b.line);
              });
  }
  return sorted;
}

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
  entries = Sorted(rows, entries);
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
    if (!matrix.sparse()) {
      entries[row] = matrix.values[row * matrix.columns + column];
      continue;
    }
    for (int at = matrix.starts[row]; at < matrix.starts[row + 1]; ++at) {
      if (matrix.indices[at] == column) entries[row] = matrix.values[at];
    }
  }
  return entries;
}

void KeepColumns(std::span<const int> columns, StoredMatrix& matrix) {
  if (std::ssize(columns) == matrix.columns) return;
  std::size_t kept = 0;
  if (matrix.sparse()) {
    int at = 0;
    for (int& end : std::span(matrix.starts).subspan(1)) {
      for (; at < end; ++at) {
        const auto found = std::ranges::lower_bound(columns, matrix.indices[at]);
        if (found == columns.end() || *found != matrix.indices[at]) continue;
        matrix.indices[kept] = static_cast<int>(found - columns.begin());
        matrix.values[kept++] = matrix.values[at];
      }
      end = static_cast<int>(kept);
    }
    matrix.indices.resize(kept);
  } else {
    for (std::int64_t row = 0; row < matrix.rows; ++row) {
      const double* entries = &matrix.values[row * matrix.columns];
      for (const int column : columns) matrix.values[kept++] = entries[column];
    }
  }
  matrix.values.resize(kept);
  matrix.columns = static_cast<int>(columns.size());
}

absl::StatusOr<StoredMatrix> Powers(const StoredMatrix& matrix, int degree) {
  if (matrix.columns > kMaxColumns / degree || std::ssize(matrix.indices) > kMaxIndex / degree) {
    return absl::InvalidArgumentError("--degree makes the matrix too large");
  }
  StoredMatrix powers{.rows = matrix.rows, .columns = matrix.columns * degree};
  powers.values.reserve(matrix.values.size() * degree);
  for (const double value : matrix.values) {
    for (int power = 1; power <= degree; ++power) powers.values.push_back(std::pow(value, power));
    if (std::isinf(powers.values.back())) {
      return absl::InvalidArgumentError(
          absl::StrCat("--degree: ", value, "^", degree, " overflows"));
    }
  }
  for (const int start : matrix.starts) powers.starts.push_back(start * degree);
  for (const int index : matrix.indices) {
    for (int i = 0; i < degree; ++i) powers.indices.push_back(index * degree + i);
  }
  return powers;
}

}  // namespace thalweg::cli

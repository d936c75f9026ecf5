#ifndef THALWEG_CLIENT_CLI_FORMATS_STORED_MATRIX_H_
#define THALWEG_CLIENT_CLI_FORMATS_STORED_MATRIX_H_

#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/formats/read_options.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

// The most variables that a server takes.
inline constexpr int kMaxColumns = 10'000'000;

// The protocol numbers the rows and the entries of a sparse matrix in 32 bits.
inline constexpr std::int64_t kMaxIndex = std::numeric_limits<int>::max();

// A matrix row after row: all of its entries, or compressed rows.
struct StoredMatrix {
  std::int64_t rows = 0;
  int columns = 0;
  std::vector<double> values{};

  // Both empty if the matrix is dense. Otherwise row i is at the positions from starts[i] up to
  // starts[i + 1] of `values` and `indices`, in increasing order of the columns.
  std::vector<int> starts{};
  std::vector<int> indices{};

  bool sparse() const { return !starts.empty(); }

  // Calls visit(column, value) for what is stored of a row.
  template <class Visitor>
  void ForEachEntry(std::int64_t row, Visitor visit) const {
    if (sparse()) {
      for (int at = starts[row]; at < starts[row + 1]; ++at) visit(indices[at], values[at]);
    } else {
      for (int column = 0; column < columns; ++column)
        visit(column, values[row * columns + column]);
    }
  }
};

// An entry as a file lists it, but with indices from 0.
struct Entry {
  int row;
  int column;
  double value;
  std::int64_t line;
};

// Listed zeros are kept. Without `repeats`, a position that is listed twice is an error.
absl::StatusOr<StoredMatrix> Compress(int rows, int columns, std::vector<Entry> entries,
                                      std::optional<Repeats> repeats, const Source& source);

std::vector<double> ColumnOf(const StoredMatrix& matrix, int column);

// `columns` must increase.
void KeepColumns(std::span<const int> columns, StoredMatrix& matrix);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_STORED_MATRIX_H_

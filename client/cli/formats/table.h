#ifndef THALWEG_CLIENT_CLI_FORMATS_TABLE_H_
#define THALWEG_CLIENT_CLI_FORMATS_TABLE_H_

#include <cstdint>
#include <optional>
#include <span>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "client/cli/formats/notation.h"
#include "client/cli/formats/totals.h"

namespace thalweg::cli {

// Delimited text whose layout has been worked out. The document must outlive it.
class Table {
 public:
  struct Row {
    std::span<const absl::string_view> cells;  // at least one for each column
    std::int64_t line;
  };

  static absl::StatusOr<Table> Open(const Document& document, const ReadOptions& options,
                                    const Expectations& expected = {});

  const Columns& columns() const { return header_.columns; }
  DecimalMark decimal() const { return mark_.value_or(DecimalMark::kPoint); }
  bool IsText(int column) const { return header_.kinds[column] == CellKind::kText; }
  bool IsEmpty(int column) const { return header_.kinds[column] == CellKind::kEmpty; }
  void TreatAsText(int column) { header_.kinds[column] = CellKind::kText; }
  std::optional<std::string>& UnitOf(int column) { return notations_[column].unit; }

  // An upper bound that the size of the text bears out.
  std::int64_t MostRows() const;

  // Visits each row of data, of which there must be one. A row that may be none, is ragged, or has
  // no value in a `needed` column is an error unless the options settle it.
  absl::Status ForEachRow(
      std::span<const int> needed, absl::FunctionRef<absl::Status(const Row&)> visit,
      absl::FunctionRef<void()> skip = [] {});

  // The cell as ParseValue() reads it.
  absl::StatusOr<double> Value(const Row& row, int column) const;

 private:
  Table() = default;

  absl::Status Doubt(std::int64_t line) const;

  const Source* source_ = nullptr;
  Header header_;
  std::optional<DecimalMark> mark_;
  bool skip_incomplete_ = false;
  Asides asides_;
  std::vector<Notation> notations_;
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_TABLE_H_

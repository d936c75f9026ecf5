#ifndef THALWEG_CLIENT_CLI_FORMATS_TABLE_H_
#define THALWEG_CLIENT_CLI_FORMATS_TABLE_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "client/cli/formats/columns.h"
#include "client/cli/formats/decimal_mark.h"
#include "client/cli/formats/document.h"
#include "client/cli/formats/header.h"
#include "client/cli/formats/totals.h"

namespace thalweg::cli {

// Delimited text whose layout has been worked out. The document must outlive it.
class Table {
 public:
  struct Row {
    std::span<const absl::string_view> cells;  // at least one for each column
    std::int64_t line;
  };

  // What the use of a table says about it.
  struct Expectations {
    std::vector<std::string> names{};  // that a header must have
    bool is_made_up = false;           // Rows of round numbers may add up by chance.
  };

  static absl::StatusOr<Table> Open(const Document& document, const ReadOptions& options,
                                    const Expectations& expected);

  const Columns& columns() const { return columns_; }
  DecimalMark decimal() const { return decimals_.mark(); }
  bool IsText(int column) const { return header_.kinds[column] == CellKind::kText; }

  // An upper bound that the size of the text bears out.
  std::int64_t MostRows() const;

  // Visits each row, of which there must be one, but no totals. A row that is ragged, or has no
  // value in a `needed` column, is an error unless the options say to skip it.
  absl::Status ForEachRow(
      std::span<const int> needed, absl::FunctionRef<absl::Status(const Row&)> visit,
      absl::FunctionRef<void()> skip = [] {}) const;

  // Explains why ParseNumber() refuses this cell.
  absl::Status NotANumber(const Row& row, int column) const;

 private:
  Table(const Source& source, std::string delimiter, Header header, Decimals decimals,
        std::optional<Evidence> of_totals, bool skip_incomplete);

  std::string Flaw(std::span<const absl::string_view> cells, std::span<const int> needed) const;

  const Source* source_;
  std::string delimiter_;
  Header header_;
  Columns columns_;
  Decimals decimals_;
  std::optional<Evidence> of_totals_;  // that leaves a row out, if any does
  bool skip_incomplete_;
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_TABLE_H_

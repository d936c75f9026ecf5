#include "client/cli/formats/decimal_mark.h"

#include <algorithm>
#include <string>

#include "absl/strings/match.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {

absl::StatusOr<DecimalMark> DetectDecimalMark(const Header& header, absl::string_view delimiter,
                                              const Source& source) {
  const absl::string_view text = header.body.text;
  const bool from_spreadsheet = delimiter == ";" || delimiter == "\t";
  const bool commas_in_cells =
      absl::StrContains(text, ',') && (delimiter != "," || absl::StrContains(text, '"'));
  if (!commas_in_cells && !(from_spreadsheet && absl::StrContains(text, '.'))) {
    return DecimalMark::kPoint;
  }

  std::string doubtful;
  std::int64_t doubtful_line = kNoLine;
  for (Records records(header.body, delimiter); records.Next();) {
    if (records.is_comment()) continue;
    for (std::size_t i = 0; i < std::min(records.cells().size(), header.kinds.size()); ++i) {
      const absl::string_view cell = records.cells()[i];
      if (header.kinds[i] != CellKind::kNumber || cell.find_first_of(".,") == cell.npos) continue;
      const bool with_point = ParseNumber(cell, DecimalMark::kPoint).has_value();
      const bool with_comma = ParseNumber(cell, DecimalMark::kComma).has_value();
      if (with_point && !with_comma) return DecimalMark::kPoint;
      if (with_comma && !with_point) {
        source.Note(records.line(), "going by ", Quote(cell), ", the decimal mark is a comma");
        return DecimalMark::kComma;
      }
      const bool graver = absl::StrContains(cell, ',') && !absl::StrContains(doubtful, ',');
      if (with_point && (doubtful.empty() || graver)) {
        doubtful = std::string(cell);
        doubtful_line = records.line();
      }
    }
  }
  if (doubtful.empty()) return DecimalMark::kPoint;
  if (delimiter == ";" || absl::StrContains(doubtful, ',')) {
    return source.Error(doubtful_line, Quote(doubtful),
                        " may have decimals or thousands, and no other number tells which; say "
                        "--decimal point or --decimal comma");
  }
  if (from_spreadsheet) {
    source.Note(doubtful_line, "the point in ", Quote(doubtful),
                " is read as a decimal mark; if it sets off thousands, say --decimal comma");
  }
  return DecimalMark::kPoint;
}

}  // namespace thalweg::cli

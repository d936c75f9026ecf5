#include "client/cli/formats/decimal_mark.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "absl/strings/match.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

bool IsFromSpreadsheet(absl::string_view delimiter) {
  return delimiter == ";" || delimiter == "\t";
}

}  // namespace

bool Decimals::Doubt::Outweighs(const Doubt& other) const {
  const auto weight = [](const Doubt& doubt) {
    return std::tuple(!doubt.cell.empty(), absl::StrContains(doubt.cell, ','), -doubt.line);
  };
  return weight(*this) > weight(other);
}

Decimals Decimals::Detect(const Header& header, absl::string_view delimiter, const Source& source) {
  const absl::string_view text = header.body.text;
  const bool commas_in_cells =
      absl::StrContains(text, ',') && (delimiter != "," || absl::StrContains(text, '"'));
  Decimals unsure(DecimalMark::kPoint);
  if (!commas_in_cells && !(IsFromSpreadsheet(delimiter) && absl::StrContains(text, '.'))) {
    return unsure;
  }

  const auto going_by = [&](const Doubt& number, DecimalMark mark) {
    if (mark == DecimalMark::kComma)
      source.Note(number.line, "going by ", Quote(number.cell), ", the decimal mark is a comma");
    return Decimals(mark);
  };
  unsure.doubts_.resize(header.kinds.size());
  for (Records records(header.body, delimiter); records.Next();) {
    if (records.is_comment()) continue;
    for (std::size_t i = 0; i < std::min(records.cells().size(), header.kinds.size()); ++i) {
      const absl::string_view cell = records.cells()[i];
      if (header.kinds[i] != CellKind::kNumber || cell.find_first_of(".,") == cell.npos) continue;
      const bool with_point = ParseNumber(cell, DecimalMark::kPoint).has_value();
      const bool with_comma = ParseNumber(cell, DecimalMark::kComma).has_value();
      Doubt doubt{std::string(cell), records.line()};
      if (with_point != with_comma)
        return going_by(doubt, with_point ? DecimalMark::kPoint : DecimalMark::kComma);
      if (with_point && doubt.Outweighs(unsure.doubts_[i])) unsure.doubts_[i] = std::move(doubt);
    }
  }
  for (const Doubt& doubt : unsure.doubts_) {
    const std::optional<DecimalMark> mark = MarkOfAmount(doubt.cell);
    // Where commas part the cells, a price of €1.459 is more likely than a decimal comma.
    if (mark && (mark == DecimalMark::kPoint || delimiter != ",")) return going_by(doubt, *mark);
  }
  return unsure;
}

absl::Status Decimals::Confirm(std::span<const int> columns, absl::string_view delimiter,
                               const Source& source) const {
  Doubt gravest;
  for (const int column : columns) {
    if (!doubts_.empty() && doubts_[column].Outweighs(gravest)) gravest = doubts_[column];
  }
  if (gravest.cell.empty()) return absl::OkStatus();
  if (delimiter == ";" || absl::StrContains(gravest.cell, ',')) {
    return source.Error(gravest.line, Quote(gravest.cell),
                        " may have decimals or thousands, and no other number tells which; say "
                        "--decimal point or --decimal comma");
  }
  if (IsFromSpreadsheet(delimiter)) {
    source.Note(gravest.line, "the point in ", Quote(gravest.cell),
                " is read as a decimal mark; if it sets off thousands, say --decimal comma");
  }
  return absl::OkStatus();
}

}  // namespace thalweg::cli

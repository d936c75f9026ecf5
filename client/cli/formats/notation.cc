#include "client/cli/formats/notation.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {

std::optional<DecimalMark> DetectMark(const Header& header, const Source& source) {
  using enum DecimalMark;
  const auto may_occur = [&](const char* mark) {
    return absl::StrContains(header.body.text, header.delimiter == mark ? "\"" : mark);
  };
  if (!may_occur(".") && !may_occur(",")) return kPoint;
  std::optional<DecimalMark> of_money;  // which rarely has three decimals
  for (Records records(header.body, header.delimiter); records.Next();) {
    if (records.is_comment()) continue;
    for (std::size_t i = 0; i < std::min(records.cells().size(), header.kinds.size()); ++i) {
      const absl::string_view cell = records.cells()[i];
      if (header.kinds[i] == CellKind::kText || cell.find_first_of(".,") == cell.npos) continue;
      if (!ParseNumber(cell, kComma)) {
        if (ParseNumber(cell, kPoint)) return kPoint;
      } else if (!ParseNumber(cell, kPoint)) {
        source.Note(records.line(), "going by ", Quote(cell), ", the decimal mark is a comma");
        return kComma;
      } else if (const absl::string_view unit = SymbolOf(cell); absl::StrContains(cell, ',')) {
        if (!unit.empty() && unit != "%" && unit != "€") of_money = kPoint;
      }
    }
  }
  return of_money;
}

std::string Notation::Objection(absl::string_view cell, std::optional<DecimalMark> mark,
                                absl::string_view delimiter) {
  // 0 is the same in any unit, and accountants leave the currency off most amounts.
  const std::string own(SymbolOf(cell));
  if (own != unit && (!own.empty() || cell.find_first_of("123456789") != cell.npos)) {
    if (unit && (own == "%" || unit == "%" || (!own.empty() && !unit->empty())))
      return absl::StrCat(witness_, " and ", Quote(cell), " differ in their unit");
    if (!unit || unit->empty()) std::tie(unit, witness_) = std::pair(own, Quote(cell));
  }
  if (mark) return "";

  if (pointed_.empty() && absl::StrContains(cell, '.')) pointed_ = std::string(cell);
  if (!has_whole_ && !absl::StrContains(cell, '.'))
    has_whole_ = std::abs(ParseNumber(cell, DecimalMark::kPoint).value_or(0)) >= 10;
  // Programs write decimal points, but a spreadsheet writes what its user's country does.
  const bool may_group = !pointed_.empty() && (has_whole_ || delimiter == ";" || delimiter == "\t");
  if (!may_group && !absl::StrContains(cell, ',')) return "";
  return absl::StrCat(Quote(may_group ? pointed_ : cell),
                      " may have decimals or thousands, and no other number tells which; "
                      "say --decimal point or --decimal comma");
}

}  // namespace thalweg::cli

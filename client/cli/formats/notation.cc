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
  const auto mixed = [&](absl::string_view other) {
    return absl::StrCat(Quote(amount_), " and ", Quote(other), " differ in their unit");
  };
  if (const absl::string_view symbol = SymbolOf(cell); !symbol.empty()) {
    if (amount_.empty()) amount_ = std::string(cell);
    if (symbol != SymbolOf(amount_)) return mixed(cell);
  } else if (plain_.empty() && cell.find_first_of("123456789") != cell.npos) {
    plain_ = std::string(cell);
  }
  // Accountants leave the currency off most amounts, which changes none of them.
  if (!plain_.empty() && SymbolOf(amount_) == "%") return mixed(plain_);
  if (mark) return "";

  if (pointed_.empty() && absl::StrContains(cell, '.')) pointed_ = std::string(cell);
  has_whole_ |= !absl::StrContains(cell, '.') &&
                std::abs(ParseNumber(cell, DecimalMark::kPoint).value_or(0)) >= 10;
  // Programs write decimal points, but a spreadsheet writes what its user's country does.
  const bool may_group = !pointed_.empty() && (has_whole_ || delimiter == ";" || delimiter == "\t");
  if (!may_group && !absl::StrContains(cell, ',')) return "";
  return absl::StrCat(Quote(may_group ? pointed_ : cell),
                      " may have decimals or thousands, and no other number tells which; "
                      "say --decimal point or --decimal comma");
}

}  // namespace thalweg::cli

#include "client/cli/formats/totals.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "absl/strings/strip.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

bool SaysTotal(absl::string_view cell) {
  constexpr std::array kWords = {"total",  "totals", "grand total", "sum",   "summe", "gesamt",
                                 "totale", "totaal", "suma",        "итого", "合计",  "合計"};
  cell = absl::StripSuffix(cell, ":");
  return std::ranges::any_of(kWords, [&](const char* word) { return SameLetters(cell, word); });
}

}  // namespace

Position WithoutTotals(Position body, absl::string_view delimiter, DecimalMark mark,
                       const Source& source) {
  const std::size_t end = body.text.find_last_not_of(absl::StrCat(" \t\n\"", delimiter));
  const std::size_t cut = body.text.rfind('\n', end);
  if (cut == body.text.npos) return body;
  Records last({body.text.substr(cut)}, delimiter);
  if (!last.Next() || std::ranges::none_of(last.cells(), SaysTotal)) return body;

  const Position above = {body.text.substr(0, cut + 1), body.line};
  std::vector<double> sums(last.cells().size());
  for (Records records(above, delimiter); records.Next();) {
    for (std::size_t i = 0; i < std::min(sums.size(), records.cells().size()); ++i) {
      sums[i] += ParseNumber(records.cells()[i], mark).value_or(0);
    }
  }
  for (std::size_t i = 0; i < sums.size(); ++i) {
    // A spreadsheet adds first and rounds afterwards.
    constexpr double kRounding = 1e-3;
    const std::optional<double> total = ParseNumber(last.cells()[i], mark);
    if (total && std::abs(*total - sums[i]) < kRounding * std::abs(sums[i])) {
      source.Note(above.line + std::ranges::count(above.text, '\n'), "skipped the row of totals");
      return above;
    }
  }
  return body;
}

}  // namespace thalweg::cli

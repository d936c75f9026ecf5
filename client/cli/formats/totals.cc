#include "client/cli/formats/totals.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

// A plain word may have others beside it, as in "Grand Total" or "Total sales".
TotalLabel LabelIn(absl::string_view cell) {
  static constexpr auto kPlain = std::to_array<absl::string_view>(
      {"total", "totals", "subtotal", "sum", "summe", "zwischensumme", "gesamt", "gesamtergebnis",
       "totale", "totaal", "suma", "итого", "合计", "合計"});
  static constexpr auto kVague = std::to_array<absl::string_view>(
      {"all",        "overall",      "average", "averages", "avg",    "mean",
       "mittelwert", "durchschnitt", "moyenne", "promedio", "median", "min",
       "minimum",    "max",          "maximum", "count",    "n",      "sd",
       "std",        "stdev",        "std dev", "variance"});
  constexpr std::size_t kLongest = 40;
  if (cell.empty() || cell.size() > kLongest) return TotalLabel::kNone;
  if (absl::ascii_isdigit(cell.back()) && !absl::ascii_isalpha(cell.front()))
    return TotalLabel::kNone;
  const std::string folded = Folded(absl::StripSuffix(cell, ":"));
  for (const absl::string_view word : absl::StrSplit(folded, absl::ByAnyChar(" -"))) {
    if (std::ranges::find(kPlain, word) != kPlain.end()) return TotalLabel::kPlain;
  }
  return std::ranges::find(kVague, folded) != kVague.end() ? TotalLabel::kVague : TotalLabel::kNone;
}

double ToTwoDigits(double number) {
  const double unit = std::pow(10, std::floor(std::log10(std::abs(number))) - 1);
  return std::round(number / unit) * unit;
}

}  // namespace

TotalLabel LabelOf(std::span<const absl::string_view> cells) {
  TotalLabel label = TotalLabel::kNone;
  for (const absl::string_view cell : cells) label = std::max(label, LabelIn(cell));
  return label;
}

RowNumbers NumbersOf(const Records& row, DecimalMark mark) {
  RowNumbers numbers;
  if (row.is_comment()) return numbers;
  for (const absl::string_view cell : row.cells()) numbers.push_back(ParseNumber(cell, mark));
  return numbers;
}

void Tally::Add(const RowNumbers& numbers) {
  columns_.resize(std::max(columns_.size(), numbers.size()));
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    const double number = numbers[i].value_or(0);
    Column& column = columns_[i];
    column = {column.sum + number, std::max(column.largest, std::abs(number)),
              column.count + (numbers[i] ? 1 : 0), column.terms + (number != 0 ? 1 : 0)};
  }
}

bool Tally::IsDwarfedBy(const RowNumbers& numbers) const {
  for (std::size_t i = 0; i < std::min(columns_.size(), numbers.size()); ++i) {
    if (std::abs(numbers[i].value_or(0)) > 3 * columns_[i].largest) return true;
  }
  return false;
}

// Each counts some of the numbers that the one before it counts.
struct Tally::Matches {
  int numbers = 0;
  int sums_or_means = 0;
  int sums = 0;
  int true_sums = 0;  // of two terms or more
  int long_sums = 0;  // of three or more
  int tall_sums = 0;  // beyond twice each term, unlike in a doubling series
};

Tally::Matches Tally::Match(const RowNumbers& numbers, TotalLabel label) const {
  Matches found;
  for (std::size_t i = 0; i < std::min(columns_.size(), numbers.size()); ++i) {
    const Column& column = columns_[i];
    if (!numbers[i] || column.count == 0) continue;
    // A spreadsheet adds first and rounds afterwards.
    const auto is = [&](double value, double rounding) {
      return std::abs(numbers[i].value_or(0) - value) <= rounding * std::abs(value);
    };
    const double mean = column.sum / column.count;
    const bool is_mean =
        is(mean, 5e-3) || (label != TotalLabel::kNone && is(ToTwoDigits(mean), 1e-9));
    const bool is_sum = is(column.sum, label == TotalLabel::kPlain ? 1e-3 : 1e-4);
    ++found.numbers;
    if (is_sum || (column.count > 1 && is_mean)) ++found.sums_or_means;
    if (!is_sum || column.sum == 0) continue;
    ++found.sums;
    if (column.terms >= 2) ++found.true_sums;
    if (column.terms >= 3) ++found.long_sums;
    if (column.terms >= 3 && std::abs(column.sum) > 2 * column.largest) ++found.tall_sums;
  }
  return found;
}

// Beside its sums, a row of totals may have ratios.
Evidence Tally::Compare(const RowNumbers& numbers, TotalLabel label) const {
  const Matches found = Match(numbers, label);
  if (found.numbers == 0) return Evidence::kNone;
  const bool all_fit = found.sums_or_means == found.numbers;
  if (label != TotalLabel::kNone && all_fit) {
    return found.true_sums == found.numbers ? Evidence::kLabelAndSums : Evidence::kLabelAndMost;
  }
  if (label == TotalLabel::kPlain && found.sums > 0) {
    return 2 * found.true_sums >= found.numbers ? Evidence::kLabelAndMost : Evidence::kLabel;
  }
  if (found.tall_sums >= 2 && 2 * found.tall_sums >= found.numbers) return Evidence::kLongSums;
  if (!all_fit) return Evidence::kNone;
  return found.long_sums >= 2 ? Evidence::kLongSums : Evidence::kPerhapsChance;
}

// Among many rows, one sum comes about by chance.
Subtotals::Subtotals(Position body, absl::string_view delimiter, DecimalMark mark, Evidence needed)
    : behind_(body, delimiter), mark_(mark), needed_(std::max(needed, Evidence::kLabelAndMost)) {}

bool Subtotals::Skips(const Records& row) {
  if (LabelOf(row.cells()) != TotalLabel::kPlain) return false;
  const auto add = [&](const RowNumbers& numbers) {
    all_.Add(numbers);
    group_.Add(numbers);
  };
  while (behind_.Next() && behind_.line() < row.line()) add(NumbersOf(behind_, mark_));
  const RowNumbers numbers = NumbersOf(row, mark_);
  if (std::max(group_.Compare(numbers, TotalLabel::kPlain),
               all_.Compare(numbers, TotalLabel::kPlain)) < needed_) {
    add(numbers);
    if (first_labelled_ == kNoLine) first_labelled_ = row.line();
    return false;
  }
  group_ = Tally();
  if (totals_++ == 0) first_total_ = row.line();
  return true;
}

void Subtotals::Report(const Source& source) const {
  if (totals_ > 0) {
    source.Note(first_total_, "skipped ", Count(totals_, "row"),
                " of totals; if that is data, say --keep-footer");
  }
  if (first_labelled_ != kNoLine) {
    source.Note(first_labelled_,
                "this row is labelled as a total, but is kept, since it does not "
                "add up those above");
  }
}

}  // namespace thalweg::cli

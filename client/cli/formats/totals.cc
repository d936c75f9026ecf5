#include "client/cli/formats/totals.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "absl/strings/strip.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

constexpr std::size_t kMostFooterRows = 10;

// A sum stands out among so many rows, so a longer table need not be read to its end for nothing.
constexpr std::int64_t kTellingRows = 2000;

enum class Label : std::uint8_t { kNone, kVague, kPlain };

// Some of these words could also be a category.
Label LabelOf(std::span<const absl::string_view> cells) {
  constexpr std::array kPlain = {"total",  "totals", "grand total", "sum",   "summe", "gesamt",
                                 "totale", "totaal", "suma",        "итого", "合计",  "合計"};
  constexpr std::array kVague = {"all",    "overall",    "average",      "averages", "avg",
                                 "mean",   "mittelwert", "durchschnitt", "moyenne",  "promedio",
                                 "median", "min",        "minimum",      "max",      "maximum",
                                 "count",  "std",        "stdev"};
  Label label = Label::kNone;
  for (const absl::string_view cell : cells) {
    const auto says = [&](const char* word) {
      return SameLetters(absl::StripSuffix(cell, ":"), word);
    };
    if (std::ranges::any_of(kPlain, says)) return Label::kPlain;
    if (std::ranges::any_of(kVague, says)) label = Label::kVague;
  }
  return label;
}

struct LastRow {
  std::size_t offset = 0;  // in the text
  Label label = Label::kNone;
  std::vector<std::optional<double>> numbers{};

  // Such as "Source: our survey".
  bool IsRemark() const {
    return label == Label::kNone &&
           std::ranges::none_of(numbers, &std::optional<double>::has_value);
  }
};

std::vector<std::optional<double>> NumbersOf(const Records& records, DecimalMark mark) {
  std::vector<std::optional<double>> numbers;
  if (records.is_comment()) return numbers;
  for (const absl::string_view cell : records.cells()) numbers.push_back(ParseNumber(cell, mark));
  return numbers;
}

// In the order of the text, and without its first line.
std::vector<LastRow> LastRows(absl::string_view text, absl::string_view delimiter,
                              DecimalMark mark) {
  std::vector<LastRow> rows;
  while (rows.size() < kMostFooterRows) {
    const std::size_t end = text.find_last_not_of(absl::StrCat(" \t\n\"", delimiter));
    const std::size_t cut = end == text.npos ? end : text.rfind('\n', end);
    if (cut == text.npos) break;
    Records last({text.substr(cut + 1)}, delimiter);
    if (!last.Next()) break;
    rows.insert(rows.begin(), {cut + 1, LabelOf(last.cells()), NumbersOf(last, mark)});
    text = text.substr(0, cut);
  }
  return rows;
}

double ToTwoDigits(double number) {
  const double unit = std::pow(10, std::floor(std::log10(std::abs(number))) - 1);
  return std::round(number / unit) * unit;
}

class Tally {
 public:
  void Add(const std::vector<std::optional<double>>& numbers) {
    columns_.resize(std::max(columns_.size(), numbers.size()));
    for (std::size_t i = 0; i < numbers.size(); ++i) {
      const double number = numbers[i].value_or(0);
      Column& column = columns_[i];
      column = {column.sum + number, std::max(column.largest, std::abs(number)),
                column.count + (numbers[i] ? 1 : 0), column.terms + (number != 0 ? 1 : 0)};
    }
  }

  bool StandsOut(const LastRow& row) const {
    for (std::size_t i = 0; i < std::min(columns_.size(), row.numbers.size()); ++i) {
      if (std::abs(row.numbers[i].value_or(0)) > 3 * columns_[i].largest) return true;
    }
    return row.label != Label::kNone;
  }

  Evidence Compare(const LastRow& row) const {
    const bool labelled = row.label != Label::kNone;
    int filled = 0;
    int matches = 0;  // sums or means
    int sums = 0;
    int true_sums = 0;  // of more than one term
    int long_sums = 0;
    int tall_sums = 0;  // long ones beyond twice each term, unlike in a doubling series
    for (std::size_t i = 0; i < std::min(columns_.size(), row.numbers.size()); ++i) {
      const Column& column = columns_[i];
      if (!row.numbers[i] || column.count == 0) continue;
      // A spreadsheet adds first and rounds afterwards.
      const auto is = [&](double value, double rounding) {
        return std::abs(row.numbers[i].value_or(0) - value) <= rounding * std::abs(value);
      };
      const double mean = column.sum / column.count;
      const bool is_mean = is(mean, 5e-3) || (labelled && is(ToTwoDigits(mean), 1e-9));
      const bool is_sum =
          column.sum != 0 && is(column.sum, row.label == Label::kPlain ? 1e-3 : 1e-4);
      const bool is_long = is_sum && column.terms >= 3;
      ++filled;
      if (is_sum || (column.count > 1 && is_mean) || is(column.sum, 0)) ++matches;
      if (is_sum) ++sums;
      if (is_sum && column.terms > 1) ++true_sums;
      if (is_long) ++long_sums;
      if (is_long && std::abs(column.sum) > 2 * column.largest) ++tall_sums;
    }
    if (filled == 0) return Evidence::kNone;
    if (labelled && true_sums == filled) return Evidence::kLabelAndSums;
    if (labelled && matches == filled) return Evidence::kLabel;
    if (row.label == Label::kPlain && sums > 0) return Evidence::kLabel;
    // Beside its sums, a footer may have ratios.
    if (tall_sums >= 2 && 2 * tall_sums >= filled) return Evidence::kLongSums;
    if (matches < filled) return Evidence::kNone;
    return long_sums >= 2 ? Evidence::kLongSums : Evidence::kPerhapsChance;
  }

 private:
  struct Column {
    double sum = 0;
    double largest = 0;
    double count = 0;
    std::int64_t terms = 0;  // that are not 0
  };

  std::vector<Column> columns_;
};

}  // namespace

Position WithoutTotals(Position body, absl::string_view delimiter, DecimalMark mark,
                       Evidence needed, const Source& source) {
  const std::vector<LastRow> last = LastRows(body.text, delimiter, mark);
  if (last.empty()) return body;
  Tally tally;
  std::int64_t rows = 0;
  const auto stands_out = [&](const LastRow& row) { return tally.StandsOut(row); };
  for (Records records({body.text.substr(0, last[0].offset)}, delimiter); records.Next();) {
    tally.Add(NumbersOf(records, mark));
    if (++rows == kTellingRows && std::ranges::none_of(last, stands_out)) return body;
  }
  // A footer may also have rows such as "Median", which only their label shows, and remarks.
  const auto sums_up = [&](const LastRow& row) { return tally.Compare(row) >= needed; };
  const auto belongs = [&](const LastRow& row) {
    return row.label != Label::kNone || row.IsRemark() || tally.Compare(row) != Evidence::kNone;
  };
  for (auto first = last.begin(); first != last.end(); tally.Add(first++->numbers)) {
    if (first->IsRemark() || !std::all_of(first, last.end(), belongs) ||
        std::none_of(first, last.end(), sums_up))
      continue;
    const Position above = {body.text.substr(0, first->offset), body.line};
    const std::int64_t remarks = std::ranges::count_if(first, last.end(), &LastRow::IsRemark);
    const std::int64_t count = last.end() - first - remarks;
    source.Note(above.line + std::ranges::count(above.text, '\n'),
                count == 1 ? "skipped the row of totals"
                           : absl::StrCat("skipped ", count, " rows of totals"),
                remarks > 0 ? " and the text below" : "", "; if that is data, say --keep-footer");
    return above;
  }
  return body;
}

}  // namespace thalweg::cli

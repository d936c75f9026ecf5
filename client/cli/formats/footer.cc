#include "client/cli/formats/footer.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "absl/strings/match.h"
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
  bool is_apart = false;  // as StandsApart() says

  // Such as "Source: our survey", but also a row whose numbers are missing.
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

// Whether a line of text is not laid out like the rows of the table.
bool StandsApart(const Records& line, bool follows_gap, std::span<const CellKind> kinds) {
  const std::span<const absl::string_view> cells = line.cells();
  if (line.is_comment() || IsMissing(cells[0]) || kinds.size() < 2) return false;
  if (cells.size() < kinds.size() || absl::EndsWith(cells[0], ":")) return true;
  return std::ranges::all_of(cells.subspan(1), &absl::string_view::empty) &&
         (follows_gap || kinds[0] == CellKind::kNumber || absl::StrContains(cells[0], ": "));
}

// In the order of the text, and without its first line.
std::vector<LastRow> LastRows(const Header& header, absl::string_view delimiter, DecimalMark mark) {
  const std::string padding = absl::StrCat(" \t\n\"", delimiter);
  absl::string_view text = header.body.text;
  std::vector<LastRow> rows;
  while (rows.size() < kMostFooterRows) {
    const std::size_t end = text.find_last_not_of(padding);
    const std::size_t cut = end == text.npos ? end : text.rfind('\n', end);
    if (cut == text.npos) break;
    Records last({text.substr(cut + 1)}, delimiter);
    if (!last.Next()) break;
    text = text.substr(0, cut);
    const bool follows_gap = text.find('\n', text.find_last_not_of(padding)) != text.npos;
    rows.insert(rows.begin(), {cut + 1, LabelOf(last.cells()), NumbersOf(last, mark),
                               StandsApart(last, follows_gap, header.kinds)});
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

using Rows = std::span<const LastRow>;

// Beside its sums a footer may have rows such as "Median", which only their label shows, and
// remarks.
Rows FindTotals(Rows last, absl::string_view text, absl::string_view delimiter, DecimalMark mark,
                Evidence needed) {
  if (last.empty()) return last;
  Tally tally;
  std::int64_t rows = 0;
  const auto stands_out = [&](const LastRow& row) { return tally.StandsOut(row); };
  for (Records records({text.substr(0, last[0].offset)}, delimiter); records.Next();) {
    tally.Add(NumbersOf(records, mark));
    if (++rows == kTellingRows && std::ranges::none_of(last, stands_out)) return {};
  }
  const auto sums_up = [&](const LastRow& row) { return tally.Compare(row) >= needed; };
  const auto belongs = [&](const LastRow& row) {
    return row.label != Label::kNone || row.IsRemark() || tally.Compare(row) != Evidence::kNone;
  };
  for (; !last.empty(); last = last.subspan(1)) {
    if (!last[0].IsRemark() && std::ranges::all_of(last, belongs) &&
        std::ranges::any_of(last, sums_up))
      break;
    tally.Add(last[0].numbers);
  }
  return last;
}

Rows FindRemarks(Rows last) {
  while (!last.empty() && !(last[0].is_apart && std::ranges::all_of(last, &LastRow::IsRemark)))
    last = last.subspan(1);
  return last;
}

std::string DescribeFooter(Rows footer) {
  const std::int64_t remarks = std::ranges::count_if(footer, &LastRow::IsRemark);
  const std::int64_t totals = std::ssize(footer) - remarks;
  if (totals == 0) return Count(remarks, "line") + " of text below the rows";
  return absl::StrCat(totals == 1 ? "the row" : Count(totals, "row"), " of totals",
                      remarks > 0 ? " and the text below" : "");
}

}  // namespace

Position WithoutFooter(const Header& header, absl::string_view delimiter, DecimalMark mark,
                       Evidence needed, const Source& source) {
  const Position body = header.body;
  const std::vector<LastRow> last = LastRows(header, delimiter, mark);
  Rows footer = FindTotals(last, body.text, delimiter, mark, needed);
  if (footer.empty()) footer = FindRemarks(last);
  if (footer.empty()) return body;
  const Position above = {body.text.substr(0, footer[0].offset), body.line};
  source.Note(above.line + std::ranges::count(above.text, '\n'), "skipped ", DescribeFooter(footer),
              "; if that is data, say --keep-footer");
  return above;
}

}  // namespace thalweg::cli

#include "client/cli/formats/totals.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

// So many numbers do not add up by chance, nor do fewer in the first or last rows of a table.
constexpr double kTelling = 8;
constexpr double kTellingAtAnEnd = 5;
constexpr double kTellingMeans = 4;
constexpr std::ptrdiff_t kMostFooterRows = 3;

// From weak to strong; only the last is never a category. kVague is "All", a phrase such as "North
// Total" or "Total knee", or an empty cell where the other rows begin with text.
enum class Label : std::uint8_t { kNone, kVague, kStatistic, kTotal, kSubtotal };

// The rows of a label, or of all phrases, are judged together: one may add up by chance, not all.
using Family = std::pair<Label, absl::string_view>;
constexpr absl::string_view kPhrase = "phrase";

Family FamilyOf(absl::string_view cell) {
  static const auto& known = *new auto([] {
    absl::flat_hash_map<absl::string_view, Label> labels;
    const auto add = [&](Label label, absl::string_view words) {
      for (const absl::string_view word : absl::StrSplit(words, ',')) labels[word] = label;
    };
    add(Label::kVague, "all,overall");
    add(Label::kStatistic, "average,averages,avg,mean,mittelwert,durchschnitt,moyenne,promedio");
    add(Label::kStatistic, "median,minimum,maximum,stdev,std dev,variance");
    add(Label::kTotal, "total,totals,sum,summe,gesamt,totale,totaal,suma,итого,合计,合計");
    add(Label::kSubtotal, "subtotal,sub-total,grand total,zwischensumme,gesamtergebnis");
    return labels;
  }());
  constexpr std::size_t kLongestLabel = 40;
  if (cell.size() > kLongestLabel) return {};
  const std::string folded = Folded(absl::StripSuffix(cell, ":"));
  if (const auto word = known.find(folded); word != known.end()) return {word->second, word->first};
  for (const absl::string_view part : absl::StrSplit(folded, absl::ByAnyChar(" -*(),"))) {
    const auto word = known.find(part);
    if (word == known.end() || word->second == Label::kVague) continue;
    return {word->second == Label::kStatistic ? Label::kStatistic : Label::kVague, kPhrase};
  }
  return {};
}

// A sum may be off by a share of itself, and a mean by a share of the standard deviation.
struct Slack {
  double of_sum;
  double of_mean;
};
constexpr Slack kRounding = {1e-3, 0.025};  // A spreadsheet adds first and rounds afterwards.
constexpr Slack kEditing = {0.2, 0.25};     // A total may be older than some of its rows.
constexpr Slack kUnlabelled = {0, 1e-3};    // Many an ordinary row is near the mean.

// The sums of some rows, column by column. A cell without a number is NaN.
class Tally {
 public:
  static constexpr double kNoMatch = -1;

  explicit Tally(std::size_t width) : columns_(width) {}

  int rows() const { return rows_; }

  // With a `sign` of -1, takes the row out again.
  void Add(const double* row, int sign = 1) {
    rows_ += sign;
    for (Column& column : columns_) {
      const double number = *row++;
      if (std::isnan(number)) continue;
      column = {column.count + sign, column.terms + (number != 0 ? sign : 0),
                column.sum + sign * number, column.squares + sign * number * number};
    }
  }

  // About how many numbers the row sums up, not counting what chance explains. It matches if each
  // of its numbers is a sum or a mean, or if most are sums, beside which there may be ratios.
  double Evidence(const double* row, Label label, Slack slack = kRounding) const {
    constexpr double kExact = 1e-9;
    constexpr double kOfDoubling = 3.1;  // Each of 1, 2, 4, 8, ... nearly sums up those before it.
    const bool is_bare = label == Label::kNone;
    double numbers = 0, sums = 0, means = 0, summed = 0, averaged = 0;
    for (const auto& [count, terms, sum, squares] : columns_) {
      const double number = *row++;
      if (std::isnan(number) || count == 0 || (terms == 0 && number == 0)) continue;
      ++numbers;
      // This is n for n equal terms. Below 1 they have cancelled, and the sum looks like any other.
      const double bulk = sum * sum / squares;
      const bool may_be_off = is_bare ? bulk > kOfDoubling : terms > 1;
      const double mean = sum / count;
      const double deviation = std::sqrt(std::max(0.0, squares / count - mean * mean));
      if (std::abs(number - sum) <= (may_be_off ? slack.of_sum : kExact) * std::abs(sum)) {
        ++sums;
        if (terms < (is_bare ? kFewTerms : 2)) continue;
        summed += bulk > 1 ? terms : IsSmallInteger(number) ? 0 : kFewTerms;
      } else if (std::abs(number - mean) <= slack.of_mean * deviation + kExact * std::abs(mean)) {
        ++means;
        if (squares > (1 + kExact) * sum * mean && (is_bare || !IsSmallInteger(number)))
          averaged += count;
      }
    }
    const bool matches = numbers > 0 && (sums + means == numbers || 2 * sums > numbers);
    if (label == Label::kStatistic) return matches ? averaged : kNoMatch;
    if (!is_bare) return matches && sums > 0 ? summed : kNoMatch;
    if (matches) return summed + std::min(averaged, kFewTerms - 1);
    return 3 * sums >= numbers ? summed / 2 : kNoMatch;
  }

 private:
  static constexpr double kFewTerms = 3;

  static bool IsSmallInteger(double x) { return std::abs(x) <= 10 && x == std::round(x); }

  struct Column {
    double count = 0;
    double terms = 0;  // that are not 0
    double sum = 0;
    double squares = 0;
  };
  std::vector<Column> columns_;
  int rows_ = 0;
};

struct Row {
  std::int64_t line;
  Family family;        // none once it is known for data
  double evidence = 0;  // for a labelled row: that it is a total
  int covered = 0;      // the most rows that it sums up

  bool is_data() const { return family.first == Label::kNone; }
};

// The rows of a table with their numbers.
struct Grid {
  std::size_t width;
  std::vector<Row> rows{};
  std::vector<double> numbers{};

  const double* NumbersOf(const Row& row) const { return &numbers[(&row - rows.data()) * width]; }

  // Visits each row with the group of data that it follows, and with all data passed so far, which
  // it returns in the end. A row that `visit` finds to be no data ends its group.
  Tally Sweep(bool upward, absl::FunctionRef<void(Row&, const Tally&, const Tally&)> visit) {
    Tally group(width);
    Tally passed(width);
    bool group_has_ended = false;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      Row& row = rows[upward ? rows.size() - 1 - k : k];
      if (group_has_ended && row.is_data()) group = Tally(width);
      visit(row, group, passed);
      group_has_ended = !row.is_data();
      if (group_has_ended) continue;
      group.Add(NumbersOf(row));
      passed.Add(NumbersOf(row));
    }
    return passed;
  }
};

Grid ReadGrid(const Header& header, DecimalMark mark, const Expectations& expected,
              absl::FunctionRef<bool(const Records&)> is_candidate) {
  Grid grid{header.kinds.size()};
  for (Records records(header.body, header.delimiter); records.Next();) {
    if (!is_candidate(records)) continue;
    Family family;
    for (std::size_t i = 0; i < grid.width; ++i) {
      const absl::string_view cell = i < records.cells().size() ? records.cells()[i] : "";
      const bool is_text = header.kinds[i] == CellKind::kText;
      const std::optional<double> number = is_text ? std::nullopt : ParseNumber(cell, mark);
      grid.numbers.push_back(number.value_or(NAN));
      if (number) continue;
      const Family own =
          is_text && i == 0 && cell.empty() ? Family(Label::kVague, "") : FamilyOf(cell);
      if (own > family && !expected.categories.contains(Folded(cell))) family = own;
    }
    grid.rows.push_back({records.line(), family});
  }
  return grid;
}

// What the rows of a family have shown.
struct Case {
  int rows = 0;
  int matching = 0;
  int close = 0;  // to summing up several rows
  std::int64_t covered = 0;
};

// Compares each labelled row with the group on either side, with all on that side, and with all.
absl::flat_hash_map<Family, Case> Weigh(Grid& grid) {
  absl::flat_hash_map<Family, Case> cases;
  const auto compare = [&](Row& row, std::initializer_list<const Tally*> tallies) {
    for (const Tally* tally : tallies) {
      const double evidence = tally->Evidence(grid.NumbersOf(row), row.family.first);
      row.evidence = std::max(row.evidence, evidence);
      if (evidence != Tally::kNoMatch) row.covered = std::max(row.covered, tally->rows());
    }
  };
  const Tally all = grid.Sweep(/*upward=*/true, [&](Row& row, auto& group, auto& below) {
    row = {row.line, row.family};
    if (!row.is_data()) compare(row, {&group, &below});
  });
  grid.Sweep(/*upward=*/false, [&](Row& row, const Tally& group, auto& above) {
    if (row.is_data()) return;
    compare(row, {&group, &above, &all});
    Case& shown = cases[row.family];
    ++shown.rows;
    shown.matching += row.covered > 0;
    shown.close +=
        row.evidence > 0 || group.Evidence(grid.NumbersOf(row), row.family.first, kEditing) > 0;
    shown.covered += row.covered;
  });
  return cases;
}

void FindLabelled(Grid& grid, Asides& asides) {
  absl::flat_hash_map<Family, Case> cases;
  // The rows of "Total knee" must be known for data before a row "Total" can add up.
  for (const Label strongest : {Label::kStatistic, Label::kTotal, Label::kNone}) {
    if (std::ranges::all_of(grid.rows, &Row::is_data)) return;
    cases = Weigh(grid);
    for (Row& row : grid.rows) {
      if (row.is_data() || row.family.first > strongest) continue;
      const Case& shown = cases[row.family];
      const bool is_inside = &row != &grid.rows.front() && &row != &grid.rows.back();
      const bool is_weak = row.family.first == Label::kVague || row.family.second == kPhrase;
      const bool may_be_name = shown.rows > 1 || (is_weak && is_inside);
      if (may_be_name && shown.matching < shown.rows && 2 * shown.close < shown.rows)
        row.family = {};
    }
  }
  // A few rows below the totals of more, such as "Per head" or "Max", may be anything.
  const auto last =
      std::find_if_not(grid.rows.rbegin(), grid.rows.rend(), std::mem_fn(&Row::is_data));
  std::span<const Row> footer(last.base(), grid.rows.end());
  if (std::ssize(footer) > kMostFooterRows || 3 * footer.size() >= grid.rows.size()) footer = {};
  const auto data = std::ranges::count_if(grid.rows, &Row::is_data) - std::ssize(footer);
  for (const Row& row : grid.rows) {
    if (row.is_data()) continue;
    // A few rows may add up by chance, but not so that all the data is accounted for.
    const auto [rows, matching, close, covered] = cases[row.family];
    const bool is_certain = matching == rows && covered >= data && close > 0;
    asides[row.line] = is_certain ? Aside::kTotal : Aside::kDoubtful;
  }
  if (footer.empty() || asides[last->line] != Aside::kTotal) return;
  for (const Row& row : footer) asides[row.line] = Aside::kDoubtful;
}

// Any row, such as "Europe" or "World", may sum up the group on either side of it, or all others.
void FindBare(Grid& grid, bool sums_come_easily, Asides& asides) {
  const auto judge = [&](Row& row, const Tally& tally, const Tally& /*passed*/) {
    const bool is_at_an_end =
        &row == grid.rows.data() || &grid.rows.back() - &row < kMostFooterRows;
    const double needed = is_at_an_end && !sums_come_easily ? kTellingAtAnEnd : kTelling;
    const double* numbers = grid.NumbersOf(row);
    const bool has_means = &row == &grid.rows.back() && !sums_come_easily &&
                           tally.Evidence(numbers, Label::kStatistic, kUnlabelled) >= kTellingMeans;
    if (!row.is_data() || (!has_means && tally.Evidence(numbers, Label::kNone) < needed)) return;
    row.family.first = Label::kVague;
    asides[row.line] = Aside::kDoubtful;
  };
  grid.Sweep(/*upward=*/false, judge);
  Tally others = grid.Sweep(/*upward=*/true, judge);
  for (Row& row : grid.rows) {
    if (row.is_data()) others.Add(grid.NumbersOf(row), -1);
    judge(row, others, others);
    if (row.is_data()) others.Add(grid.NumbersOf(row));
  }
}

}  // namespace

Asides FindTotals(const Header& header, DecimalMark mark, const Expectations& expected,
                  absl::FunctionRef<bool(const Records&)> is_candidate) {
  Grid grid = ReadGrid(header, mark, expected, is_candidate);
  Asides asides;
  if (grid.rows.size() < 2) return asides;
  FindLabelled(grid, asides);
  // A bare matrix, like a list of new cases, is often made of round numbers.
  FindBare(grid, header.columns.names.empty() || expected.is_made_up, asides);
  return asides;
}

}  // namespace thalweg::cli

#include "client/cli/formats/header.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <utility>

#include "absl/strings/ascii.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

// Whether the numbers of the first row may be names. They must be pandas' 0, 1, 2 or the only
// years, or rise or fall and be far the largest, or be evenly spaced and the only whole ones of
// their size.
bool ResemblesNames(Outlines rows) {
  constexpr double kFar = 10;
  constexpr double kEra = 50;  // years
  constexpr int kEnoughRows = 4;
  const auto has_years = [](const Outline& row) {
    return std::ranges::all_of(row.numbers, [](double x) { return x >= 1900 && x <= 2100; });
  };
  const std::vector<double>& names = rows[0].numbers;
  if (names.size() < (has_years(rows[0]) ? 1 : 2) || rows.size() < 2) return false;
  const double least = std::ranges::min(names);
  const double most = std::ranges::max(names);
  const bool is_era = has_years(rows[0]) && least < most && most < least + kEra;
  std::set<double> steps;
  for (std::size_t k = 1; k < names.size(); ++k) steps.insert(names[k] - names[k - 1]);
  if (!is_era && !steps.empty() && *steps.begin() * *steps.rbegin() <= 0) return false;

  const bool counts = names[0] == 0 && steps == std::set{1.0} && rows[0].is_whole;
  if (counts && (names.size() > 2 || rows[0].cells[0] == CellKind::kEmpty)) return true;
  const bool is_even = counts || (rows[0].is_whole && names.size() > 2 && steps.size() == 1);
  if (rows.size() < kEnoughRows && !has_years(rows[0])) return false;
  return std::ranges::none_of(rows.subspan(1), [&](const Outline& row) {
    if (is_era || !row.HasNumbers()) return row.HasNumbers() && has_years(row);
    const double size = std::max(std::ranges::max(row.numbers), -std::ranges::min(row.numbers));
    return kFar * size >= least &&
           (!is_even || (row.is_whole && size < kFar * (std::abs(most) + 1)));
  });
}

// Columns are idle if they have no name and are empty, or come first and so label the rows. pandas
// calls such a column "Unnamed: 0" when it reads it back, and the next time "Unnamed: 0.1".
Header Describe(Header header, std::vector<std::string> names, std::int64_t line) {
  header.columns = {.count = static_cast<int>(header.kinds.size()), .line = line};
  for (int i = 0; i < header.columns.count; ++i) {
    const bool is_void = header.kinds[i] == CellKind::kEmpty || (i == 0 && !names.empty());
    if (names.empty() || names[i].empty() ? is_void : Folded(names[i]).starts_with("unnamed: 0"))
      header.columns.idle.push_back(i);
  }
  header.columns.names = std::move(names);
  return header;
}

// Finds the header of a sample that has numbers.
class HeaderSearch {
 public:
  HeaderSearch(Outlines sample, Header layout, const Expectations& expected, const Source& source)
      : sample_(sample),
        layout_(std::move(layout)),
        expected_(expected),
        source_(source),
        first_(FirstRow()) {
    layout_.body = first_->position;
  }

  Header WithoutNames() const { return Describe(layout_, {}, layout_.body.line); }

  // Below the names, whatever has a number is a row, if perhaps a damaged one.
  absl::StatusOr<Header> WithNames(const Outline& line) const {
    const std::vector<std::string> names = NamesIn(line);
    if (!Covers(names)) return Mismatch(line);
    const auto is_row = [&](const Outline& record) {
      return &record > &line && (record.HasNumbers() || !IsProse(record) ||
                                 expected_.categories.contains(Folded(record.texts[0])));
    };
    Header header = layout_;
    header.body = std::ranges::find_if(sample_, is_row)->position;
    header.kinds.resize(names.size(), CellKind::kEmpty);
    if (line.cells.size() < names.size())
      source_.Note(line.position.line, "this line is one name short, so column 1 labels the rows");
    return Describe(std::move(header), names, line.position.line);
  }

  absl::StatusOr<Header> Detect() const {
    const std::vector<const Outline*> best = NamesAbove();
    if (best.size() > 1 && !best[0]->is_comment) {
      return source_.Error(best[1]->position.line, "this line and line ", best[0]->position.line,
                           " both have text where the rows have numbers; say which is the header "
                           "with --header LINE");
    }
    if (!best.empty()) return WithNames(*best[0]);
    // Prose that does not fit may be a faulty header rather than a title.
    if (first_ != sample_.begin() && !first_[-1].is_comment && first_[-1].Filled() > 1 &&
        (!by_blanks_ || first_[-1].cells.size() + 1 == kinds_.size())) {
      return Mismatch(first_[-1]);
    }
    // pandas writes this above a Series that has no name.
    const bool is_series = first_->texts == std::vector<std::string>{"", "0"};
    if (is_series && first_ + 1 != sample_.end() && first_[1].HasNumbers())
      return WithNames(*first_);
    if (first_->Fits(kinds_.size()) &&
        (AmongNumbers(*first_, CellKind::kText) > 0 || ResemblesNames({first_, sample_.end()}))) {
      return source_.Error(layout_.body.line, "this line may be a header or a row; say --header ",
                           layout_.body.line, " or --header none");
    }
    return WithoutNames();
  }

 private:
  using Iterator = Outlines::iterator;

  // How many of the record's cells in numeric columns are of this kind. The record must fit.
  int AmongNumbers(const Outline& record, CellKind kind) const {
    int count = 0;
    for (std::size_t i = 0; i < kinds_.size(); ++i) {
      if (kinds_[i] == CellKind::kNumber && record.cells[i] == kind) ++count;
    }
    return count;
  }

  bool IsProse(const Outline& record) const {
    if (record.is_comment) return !record.MayBeRow(kinds_);
    if (!record.Fits(kinds_.size())) return 2 * record.numbers.size() < record.Filled();
    return AmongNumbers(record, CellKind::kNumber) == 0 &&
           AmongNumbers(record, CellKind::kText) > 0;
  }

  // Prose holds numbers too, so this goes up from the first line that is surely a row.
  Iterator FirstRow() const {
    const auto numbers = [&](const Outline& record) {
      const bool row = record.HasNumbers() && record.Fits(kinds_.size());
      return row ? AmongNumbers(record, CellKind::kNumber) : -1;
    };
    const int most = numbers(*std::ranges::max_element(sample_, {}, numbers));
    auto first = std::ranges::find_if(sample_, [&](const Outline& record) {
      return numbers(record) == most ||
             (2 * numbers(record) > most && AmongNumbers(record, CellKind::kText) == 0);
    });
    while (first != sample_.begin() && !IsProse(first[-1])) --first;
    return first;
  }

  // The cells without empty ones beyond the columns, and without a leading "#" or "Data:".
  std::vector<std::string> NamesIn(const Outline& line) const {
    std::vector<std::string> names = line.texts;
    if (line.is_comment) absl::StripLeadingAsciiWhitespace(&names[0].erase(0, 1));
    const bool labelled = names[0].ends_with(':') && names.size() > kinds_.size();
    if (by_blanks_ && (names[0].empty() || labelled)) names.erase(names.begin());
    while (names.size() > kinds_.size() && names.back().empty()) names.pop_back();
    if (names.size() + 1 == kinds_.size() && !line.is_comment &&
        (names.size() > 1 || line.IsQuoted()) && HasRowLabels())
      names.insert(names.begin(), "");
    return names;
  }

  // Whether there is a name for each column. Columns that are empty in the rows may have one too.
  bool Covers(const std::vector<std::string>& names) const {
    return names.size() >= UsedWidth() &&
           names.size() <= std::max(kinds_.size(), first_->cells.size());
  }

  // Up to the last column that most rows fill. What a few have beyond the names makes them ragged.
  std::size_t UsedWidth() const {
    std::vector<std::size_t> widths;
    for (const Outline& row : std::span(first_, sample_.end())) {
      if (row.HasNumbers()) widths.push_back(row.Width());
    }
    std::ranges::sort(widths);
    return std::min(kinds_.size(), widths[(widths.size() - 1) / 2]);
  }

  // R's write.table puts no name above the labels of the rows, which are quoted, are text, or count
  // from 1.
  bool HasRowLabels() const {
    std::set<std::string> labels;
    return UsedWidth() == kinds_.size() &&
           std::all_of(first_, sample_.end(), [&](const Outline& row) {
             const bool counts =
                 first_ + 1 != sample_.end() && ParseInteger(row.texts[0]) == &row - &*first_ + 1;
             return (kinds_[0] == CellKind::kText || counts || row.IsQuoted()) &&
                    labels.insert(row.texts[0]).second;
           });
  }

  // Of the prose just above the rows, the lines that name the most columns, from the nearest on.
  std::vector<const Outline*> NamesAbove() const {
    std::map<std::pair<bool, std::int64_t>, std::vector<const Outline*>> by_rank;
    for (auto record = first_; record != sample_.begin() && IsProse(record[-1]);) {
      const std::vector<std::string> names = NamesIn(*--record);
      const std::int64_t named = std::ssize(names) - std::ranges::count(names, "");
      // An empty corner is as good as a name if what stands below it may be the label of a row.
      const bool corner =
          record + 1 != first_ && record->texts[0].empty() && !record[1].texts[0].empty();
      // A spreadsheet pads a title with empty cells.
      if (Covers(names) && (named > 1 || !names.back().empty()))
        by_rank[{!record->is_comment, named + (corner ? 1 : 0)}].push_back(&*record);
      const bool gap_above =
          record != sample_.begin() && record[-1].position.line + 1 < record->position.line;
      if (gap_above && (!by_rank.empty() || by_blanks_)) break;
    }
    return by_rank.empty() ? std::vector<const Outline*>() : by_rank.rbegin()->second;
  }

  absl::Status Mismatch(const Outline& line) const {
    return source_.Error(line.position.line, "this line has ",
                         Count(std::ssize(NamesIn(line)), "name"), ", but the rows have ",
                         Count(std::ssize(kinds_), "cell"),
                         "; if it is no header, say --header none");
  }

  Outlines sample_;
  Header layout_;  // without names
  const std::vector<CellKind>& kinds_ = layout_.kinds;
  const bool by_blanks_ = layout_.delimiter == kBlanks;
  const Expectations& expected_;
  const Source& source_;
  Iterator first_;  // row
};

// Not found if there are no numbers.
absl::StatusOr<Header> FindByNumbers(Position start, const ReadOptions& options,
                                     const Expectations& expected, const Source& source) {
  Header layout{options.delimiter.empty() ? DetectDelimiter(start) : options.delimiter};
  const Sample sample = TakeSample(start, layout.delimiter);
  const bool is_given = options.header > kNoLine;
  if (is_given && (sample.empty() || sample[0].position.line != options.header))
    return source.Error(options.header.value_or(kNoLine),
                        "--header names this line, but it is empty");
  const auto rows = std::span(sample).subspan(is_given ? 1 : 0);
  layout.kinds = ColumnKinds(rows);
  if (layout.kinds.empty()) return absl::NotFoundError("");
  const HeaderSearch search(rows, std::move(layout), expected, source);
  if (is_given) return search.WithNames(sample[0]);
  return options.header ? search.WithoutNames() : search.Detect();
}

bool HasAll(std::span<const std::string> cells, std::span<const std::string> names,
            absl::string_view delimiter) {
  const NameIndex index(cells);
  const auto is_there = [&](const std::string& name) { return !index.Find(name).empty(); };
  return (cells.size() == 1) == (delimiter == kNoDelimiter) && std::ranges::all_of(names, is_there);
}

// Takes the first line with all of these names for the header, whatever the rows look like.
std::optional<Header> FindByNames(std::span<const std::string> names, Position start,
                                  absl::string_view delimiter, std::int64_t last_line) {
  for (Records records(start, delimiter); records.Next() && records.line() <= last_line;) {
    std::vector<std::string> cells(records.cells().begin(), records.cells().end());
    const std::int64_t line = records.line();
    if (!HasAll(cells, names, delimiter) || !records.Next()) continue;
    while (cells.size() > 1 && cells.back().empty()) cells.pop_back();
    const Position body = records.position();
    std::vector<CellKind> kinds = ColumnKinds(TakeSample(body, delimiter));
    kinds.resize(cells.size(), CellKind::kText);
    return Describe({std::string(delimiter), std::move(kinds), {}, body}, std::move(cells), line);
  }
  return std::nullopt;
}

}  // namespace

absl::StatusOr<Header> FindHeader(const Document& document, const ReadOptions& options,
                                  const Expectations& expected) {
  constexpr int kMostLinesAbove = 100;
  Records lines({document.content}, kNoDelimiter);
  while (lines.Next() && lines.line() < options.header) continue;
  const Position start = lines.position();
  absl::StatusOr<Header> header = FindByNumbers(start, options, expected, document.source);
  // The target may be given by its number, so it is looked for only where there are no numbers.
  const bool is_all_text = absl::IsNotFound(header.status());
  std::vector<std::string> names = expected.names;
  if (is_all_text && !options.target.empty()) names.push_back(options.target);
  const bool fits = header.ok() && HasAll(header->columns.names, names, header->delimiter);
  if (!fits && !names.empty() && options.header != kNoLine) {
    // Names such as 0 and 1 may well turn up among the rows.
    const bool are_numbers = header.ok() && ParseNumber(names.back());
    const std::int64_t last_line = are_numbers ? header->body.line : start.line + kMostLinesAbove;
    for (const absl::string_view usual : kDelimiters) {
      const absl::string_view delimiter = options.delimiter.empty() ? usual : options.delimiter;
      if (auto named = FindByNames(names, start, delimiter, last_line)) return *std::move(named);
    }
  }
  if (!is_all_text) return header;
  return document.source.Error(
      kNoLine, "found no row of numbers",
      names.empty() ? "; if there are some, give --delimiter, --header LINE or --format, and for a "
                      "table of text give --target"
                    : ", and no row below a header with the column " + Quote(names[0]),
      names.size() > 1 ? " and the others" : "");
}

}  // namespace thalweg::cli

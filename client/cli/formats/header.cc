#include "client/cli/formats/header.h"

#include <algorithm>
#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "client/cli/formats/number.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

class HeaderSearch {
 public:
  HeaderSearch(Sample sample, absl::string_view delimiter, const Source& source)
      : sample_(std::move(sample)),
        kinds_(ColumnKinds(sample_)),
        delimiter_(delimiter),
        source_(source) {}

  bool HasNumbers() const { return !kinds_.empty(); }

  // For a sample that begins below these names.
  absl::StatusOr<Header> Below(Position names) const {
    Header header = WithoutNames(*std::ranges::find_if_not(
        sample_, [&](const Outline& record) { return IsProse(record) && !record.HasNumbers(); }));
    return Name(names, std::move(header));
  }

  Header WithoutNames() const { return WithoutNames(*FirstRow()); }

  absl::StatusOr<Header> Detect() const {
    const auto first = FirstRow();
    const absl::StatusOr<const Outline*> names = NamesAbove(first);
    if (!names.ok()) return names.status();
    if (*names != nullptr) return Name((*names)->position, WithoutNames(*first));
    if (MayBeNames(first)) {
      const std::int64_t line = first->position.line;
      return source_.Error(line, "this line may be a header or a row; say --header ", line,
                           " or --header none");
    }
    return WithoutNames(*first);
  }

 private:
  using Iterator = Sample::const_iterator;

  // How many of the record's cells in numeric columns are of this kind. The record must fit.
  int AmongNumbers(const Outline& record, CellKind kind) const {
    int count = 0;
    for (std::size_t i = 0; i < kinds_.size(); ++i) {
      if (kinds_[i] == CellKind::kNumber && record.cells[i] == kind) ++count;
    }
    return count;
  }

  // Whatever is not prose is a row, if perhaps a damaged one.
  bool IsProse(const Outline& record) const {
    if (record.is_comment) return true;
    if (!Fits(record, kinds_.size())) return 2 * record.Count(CellKind::kNumber) < record.Filled();
    return AmongNumbers(record, CellKind::kNumber) == 0 &&
           AmongNumbers(record, CellKind::kText) > 0;
  }

  // Prose holds numbers too, so this goes up from the first line that is surely a row.
  Iterator FirstRow() const {
    const auto numbers = [&](const Outline& record) {
      const bool row = record.HasNumbers() && Fits(record, kinds_.size());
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
  std::vector<std::string> NamesAt(Position position) const {
    Records records(position, delimiter_);
    if (!records.Next()) return {};
    std::vector<std::string> names(records.cells().begin(), records.cells().end());
    if (records.is_comment()) {
      names[0] = std::string(absl::StripLeadingAsciiWhitespace(absl::StripPrefix(names[0], "#")));
    }
    const bool labelled = names[0].ends_with(':') && names.size() > kinds_.size();
    if (delimiter_ == kBlanks && (names[0].empty() || labelled)) names.erase(names.begin());
    while (names.size() > kinds_.size() && names.back().empty()) names.pop_back();
    if (names.size() + 1 == kinds_.size() && !records.is_comment() &&
        (names.size() > 1 || absl::StartsWith(position.text, "\"")) && HasRowLabels())
      names.insert(names.begin(), "");
    return names;
  }

  // Whether there is a name for each column. Columns that are empty in the rows may have one too.
  bool Covers(const std::vector<std::string>& names, Position row) const {
    Records records(row, delimiter_);
    records.Next();
    return names.size() >= UsedWidth() &&
           names.size() <= std::max(kinds_.size(), records.cells().size());
  }

  // Up to the last column that most rows fill. What a few have beyond the names makes them ragged.
  std::size_t UsedWidth() const {
    const auto rows = std::ranges::count_if(sample_, &Outline::HasNumbers);
    std::size_t width = kinds_.size();
    const auto fills = [&](const Outline& record) {
      return record.HasNumbers() && record.cells.size() >= width &&
             record.cells[width - 1] != CellKind::kEmpty;
    };
    while (width > 1 && 2 * std::ranges::count_if(sample_, fills) <= rows) --width;
    return width;
  }

  // R's write.table puts no name above the labels of the rows, which are quoted, are text, or count
  // from 1.
  bool HasRowLabels() const {
    if (UsedWidth() < kinds_.size()) return false;
    std::set<std::string> labels;
    Records records(FirstRow()->position, delimiter_);
    const bool may_count = FirstRow() + 1 != sample_.end();
    for (std::int64_t row = 1; row <= std::ssize(sample_) && records.Next(); ++row) {
      const absl::string_view label = records.cells().front();
      const bool plausible = kinds_[0] == CellKind::kText ||
                             (may_count && ParseInteger(label) == row) ||
                             absl::StartsWith(records.position().text, "\"");
      if (!plausible || !labels.emplace(label).second) return false;
    }
    return true;
  }

  // Of the prose just above the rows, the line that names the most columns. Null if none does.
  absl::StatusOr<const Outline*> NamesAbove(Iterator first) const {
    const Outline* best = nullptr;
    const Outline* rival = nullptr;
    std::pair<bool, std::int64_t> best_rank;
    for (auto record = first; record != sample_.begin() && IsProse(record[-1]);) {
      --record;
      const std::vector<std::string> names = NamesAt(record->position);
      const std::int64_t named = std::ssize(names) - std::ranges::count(names, "");
      // A spreadsheet pads a title with empty cells.
      if (Covers(names, first->position) && (named > 1 || !names.back().empty())) {
        const std::pair rank(!record->is_comment, named);
        if (best == nullptr || rank > best_rank) {
          best = &*record;
          best_rank = rank;
          rival = nullptr;
        } else if (rank == best_rank && !record->is_comment) {
          rival = &*record;
        }
      }
      const bool gap_above =
          record != sample_.begin() && record[-1].position.line + 1 < record->position.line;
      if (gap_above && (best != nullptr || delimiter_ == kBlanks)) break;
    }
    if (rival != nullptr) {
      return source_.Error(rival->position.line, "this line and line ", best->position.line,
                           " both have text where the rows have numbers; say which is the header "
                           "with --header LINE");
    }
    if (best == nullptr && first != sample_.begin() && IsNearMiss(first[-1])) {
      return Mismatch(first[-1].position);
    }
    return best;
  }

  // Whether prose that does not fit is more likely a faulty header than a title.
  bool IsNearMiss(const Outline& record) const {
    if (record.is_comment || record.Filled() < 2) return false;
    return delimiter_ != kBlanks || record.cells.size() + 1 == kinds_.size();
  }

  // Some names are numbers: years perhaps, or the 0, 1, 2, ... that pandas puts above fractions.
  bool MayBeNames(Iterator first) const {
    if (!Fits(*first, kinds_.size())) return false;
    if (AmongNumbers(*first, CellKind::kText) > 0) return true;
    Records records(first->position, delimiter_);
    records.Next();
    const auto cells = records.cells().subspan(records.cells().front().empty() ? 1 : 0);
    for (std::size_t i = 0; i < cells.size(); ++i) {
      if (cells[i] != absl::StrCat(i)) return false;
    }
    return cells.size() >= 3 && records.Next() &&
           !std::ranges::all_of(records.cells(), [](absl::string_view cell) {
             return ParseInteger(cell).has_value();
           });
  }

  absl::Status Mismatch(Position names) const {
    return source_.Error(names.line, "this line has ", Count(std::ssize(NamesAt(names)), "name"),
                         ", but the rows have ", Count(std::ssize(kinds_), "cell"),
                         "; if it is no header, say --header none");
  }

  Header WithoutNames(const Outline& first) const {
    return {.kinds = kinds_, .body = first.position};
  }

  absl::StatusOr<Header> Name(Position names, Header header) const {
    header.names = NamesAt(names);
    header.line = names.line;
    Records records(names, delimiter_);
    header.lacks_first_name = records.Next() && records.cells().size() < header.names.size();
    if (!Covers(header.names, header.body)) return Mismatch(names);
    header.kinds.resize(header.names.size(), CellKind::kEmpty);
    return header;
  }

  Sample sample_;
  std::vector<CellKind> kinds_;
  absl::string_view delimiter_;
  const Source& source_;
};

}  // namespace

bool Header::HasAll(std::span<const std::string> wanted) const {
  std::set<std::string> folded;
  for (const std::string& name : names) folded.insert(Folded(name));
  return std::ranges::all_of(
      wanted, [&](const std::string& name) { return folded.contains(Folded(name)); });
}

std::optional<Header> FindHeaderWith(std::span<const std::string> names, Position start,
                                     absl::string_view delimiter) {
  constexpr int kMostLines = 100;
  Records records(start, delimiter);
  for (int i = 0; i < kMostLines && records.Next(); ++i) {
    Header header{.names = {records.cells().begin(), records.cells().end()},
                  .line = records.line()};
    if (!header.HasAll(names)) continue;
    if ((header.names.size() == 1) != (delimiter == kNoDelimiter) || !records.Next()) break;
    while (header.names.back().empty()) header.names.pop_back();
    header.body = records.position();
    header.kinds = ColumnKinds(TakeSample(header.body, delimiter));
    header.kinds.resize(header.names.size(), CellKind::kText);
    return header;
  }
  return std::nullopt;
}

absl::StatusOr<Header> FindHeader(Position start, absl::string_view delimiter,
                                  std::optional<std::int64_t> line, const Source& source) {
  Sample sample = TakeSample(start, delimiter);
  const bool given = line.value_or(kNoLine) != kNoLine;
  if (given) {
    if (sample.empty() || sample.front().position.line != line) {
      return source.Error(line.value_or(kNoLine), "--header names this line, but it is empty");
    }
    sample.erase(sample.begin());
  }
  const HeaderSearch search(std::move(sample), delimiter, source);
  if (!search.HasNumbers()) {
    return source.Error(kNoLine,
                        "found no row of numbers; if there are some, give --delimiter, "
                        "--header LINE or --format, and for a table of text give --target");
  }
  if (given) return search.Below(start);
  return line ? search.WithoutNames() : search.Detect();
}

}  // namespace thalweg::cli

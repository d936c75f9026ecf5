#include "client/cli/formats/sample.h"

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <span>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "client/cli/formats/number.h"

namespace thalweg::cli {
namespace {

CellKind KindOf(absl::string_view cell) {
  if (cell.empty()) return CellKind::kEmpty;
  if (IsMissing(cell)) return CellKind::kMissing;
  // It will be refused, but must not be taken for a name.
  const absl::string_view size = absl::StripPrefix(cell, "-");
  if (absl::EqualsIgnoreCase(size, "inf") || absl::EqualsIgnoreCase(size, "infinity")) {
    return CellKind::kNumber;
  }
  const bool number =
      ParseNumber(cell, DecimalMark::kPoint) || ParseNumber(cell, DecimalMark::kComma);
  return number ? CellKind::kNumber : CellKind::kText;
}

// The usual number of cells toward the end of the sample, where no prose is left.
std::size_t UsualWidth(const Sample& sample) {
  std::vector<const Outline*> voters;
  const auto last = std::find_if(sample.rbegin(), sample.rend(), std::mem_fn(&Outline::HasNumbers));
  const std::size_t wanted = std::max<std::size_t>(8, sample.size() / 4);
  std::map<std::size_t, int> votes;
  for (auto record = last; record != sample.rend() && voters.size() < wanted; ++record) {
    if (record->is_comment) continue;
    voters.push_back(&*record);
    votes[record->cells.size()] += record->HasNumbers() ? 2 : 1;
  }
  std::size_t width = 0;
  for (const Outline* record : voters) {
    if (record->HasNumbers() && votes[record->cells.size()] >= votes[width]) {
      width = record->cells.size();
    }
  }
  return width;
}

// Whether tabs merely line up the numbers, along with spaces or several in a row.
bool TabsOnlyAlign(Position start) {
  const Sample by_tabs = TakeSample(start, "\t");
  const Sample by_blanks = TakeSample(start, kBlanks);
  const std::size_t tab_width = UsualWidth(by_tabs);
  const std::size_t blank_width = UsualWidth(by_blanks);
  const auto fits_tabs = [&](const Outline& record) {
    return record.HasNumbers() && record.cells.size() == tab_width;
  };
  const auto fits_blanks = [&](const Outline& record) {
    return record.cells.size() == blank_width &&
           std::cmp_equal(record.Count(CellKind::kNumber), blank_width);
  };
  return std::ranges::count_if(by_blanks, fits_blanks) > std::ranges::count_if(by_tabs, fits_tabs);
}

}  // namespace

int Outline::Count(CellKind kind) const {
  return static_cast<int>(std::ranges::count(cells, kind));
}

Sample TakeSample(Position start, absl::string_view delimiter) {
  constexpr std::size_t kMostRecords = 500;
  constexpr std::size_t kFewestRecords = 20;
  constexpr std::size_t kEnoughCells = 100'000;
  Sample sample;
  std::size_t cells = 0;
  std::vector<std::vector<std::size_t>> symbols;  // the records that have one, for each column
  for (Records records(start, delimiter); sample.size() < kMostRecords && records.Next();) {
    Outline& outline = sample.emplace_back(Outline{records.position(), records.is_comment(), {}});
    symbols.resize(std::max(symbols.size(), records.cells().size()));
    for (const absl::string_view cell : records.cells()) {
      if (HasSymbol(cell)) symbols[outline.cells.size()].push_back(sample.size() - 1);
      outline.cells.push_back(KindOf(cell));
    }
    cells += outline.cells.size();
    if (cells > kEnoughCells && sample.size() >= kFewestRecords) break;
  }
  // A lone "50%" among words, in the first full line and above plain numbers, is a name.
  for (std::size_t i = 0; i < symbols.size(); ++i) {
    if (symbols[i].size() != 1 || symbols[i][0] + 1 == sample.size()) continue;
    Outline& record = sample[symbols[i][0]];
    const auto is_narrower = [&](const Outline& other) { return other.Filled() < record.Filled(); };
    if (record.Count(CellKind::kText) > 0 && std::all_of(sample.data(), &record, is_narrower)) {
      record.cells[i] = CellKind::kText;
    }
  }
  return sample;
}

std::string DetectDelimiter(Position start) {
  std::array<std::int64_t, kDelimiters.size()> rows{};
  std::ranges::transform(kDelimiters, rows.begin(), [&](absl::string_view delimiter) {
    return std::ranges::count_if(TakeSample(start, delimiter), [&](const Outline& record) {
      return record.HasNumbers() && (record.cells.size() > 1 || delimiter == kNoDelimiter);
    });
  });
  const std::int64_t most = std::ranges::max(rows);
  const auto* first = std::ranges::find_if(rows, [&](std::int64_t n) { return 2 * n >= most; });
  const absl::string_view delimiter = kDelimiters[first - rows.begin()];
  return std::string(delimiter == "\t" && TabsOnlyAlign(start) ? kBlanks : delimiter);
}

std::vector<CellKind> ColumnKinds(const Sample& sample) {
  const std::size_t width = UsualWidth(sample);
  std::vector<int> lead(width);  // of numbers over texts
  std::vector<CellKind> kinds(width, CellKind::kEmpty);
  for (const Outline& record : sample) {
    if (!record.HasNumbers() || record.cells.size() != width) continue;
    for (std::size_t i = 0; i < width; ++i) {
      if (record.cells[i] == CellKind::kEmpty) continue;
      if (record.cells[i] == CellKind::kNumber) ++lead[i];
      if (record.cells[i] == CellKind::kText) --lead[i];
      kinds[i] = lead[i] >= 0 ? CellKind::kNumber : CellKind::kText;
    }
  }
  while (!kinds.empty() && kinds.back() == CellKind::kEmpty) kinds.pop_back();
  return kinds;
}

bool Fits(const Outline& record, std::size_t width) {
  return record.cells.size() >= width &&
         std::ranges::all_of(std::span(record.cells).subspan(width),
                             [](CellKind kind) { return kind == CellKind::kEmpty; });
}

}  // namespace thalweg::cli

#include "client/cli/formats/sample.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "client/cli/formats/number.h"

namespace thalweg::cli {
namespace {

// The usual number of cells toward the end of the sample, where no prose is left.
std::size_t UsualWidth(Outlines sample) {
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
  const auto sound_rows = [&](absl::string_view delimiter, bool only_numbers) {
    const Sample sample = TakeSample(start, delimiter);
    return std::ranges::count_if(sample, [&, width = UsualWidth(sample)](const Outline& record) {
      return record.cells.size() == width &&
             (only_numbers ? record.numbers.size() == width : record.HasNumbers());
    });
  };
  return sound_rows(kBlanks, true) > sound_rows("\t", false);
}

}  // namespace

std::size_t Outline::Width() const {
  std::size_t width = cells.size();
  while (width > 0 && cells[width - 1] == CellKind::kEmpty) --width;
  return width;
}

bool Outline::MayBeRow(std::span<const CellKind> kinds) const {
  const auto suits = [](CellKind column, CellKind cell) {
    return column != CellKind::kNumber || cell != CellKind::kText;
  };
  return Fits(kinds.size()) && std::equal(kinds.begin(), kinds.end(), cells.begin(), suits) &&
         (!numbers.empty() || std::ranges::count(kinds, CellKind::kNumber) == 0);
}

Outline OutlineOf(const Records& record) {
  Outline outline{
      record.position(), record.is_comment(), {record.cells().begin(), record.cells().end()}};
  for (const absl::string_view cell : record.cells()) {
    std::optional<double> number = ParseNumber(cell, DecimalMark::kPoint);
    if (!number) number = ParseNumber(cell, DecimalMark::kComma);
    // Infinity will be refused, but must not be taken for a name.
    const std::string size = absl::AsciiStrToLower(absl::StripPrefix(cell, "-"));
    if (size == "inf" || size == "infinity") number = HUGE_VAL;
    using enum CellKind;
    const CellKind otherwise = cell.empty() ? kEmpty : IsMissing(cell) ? kMissing : kText;
    outline.cells.push_back(number ? kNumber : otherwise);
    if (number) outline.numbers.push_back(*number);
    outline.is_whole &= !number || ParseInteger(cell);
  }
  return outline;
}

Sample TakeSample(Position start, absl::string_view delimiter) {
  constexpr std::size_t kMostRecords = 500;
  constexpr std::size_t kFewestRecords = 20;
  constexpr std::size_t kEnoughCells = 100'000;
  Sample sample;
  std::size_t cells = 0;
  for (Records records(start, delimiter); sample.size() < kMostRecords && records.Next();) {
    cells += sample.emplace_back(OutlineOf(records)).cells.size();
    if (cells > kEnoughCells && sample.size() >= kFewestRecords) break;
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

std::vector<CellKind> ColumnKinds(Outlines sample) {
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

}  // namespace thalweg::cli

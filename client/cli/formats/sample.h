#ifndef THALWEG_CLIENT_CLI_FORMATS_SAMPLE_H_
#define THALWEG_CLIENT_CLI_FORMATS_SAMPLE_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "client/cli/formats/records.h"

namespace thalweg::cli {

enum class CellKind : std::uint8_t { kEmpty, kMissing, kNumber, kText };

// A record, and what kind of thing each of its cells holds.
struct Outline {
  Position position;
  bool is_comment = false;
  std::vector<std::string> texts;
  std::vector<CellKind> cells{};
  std::vector<double> numbers{};  // of the cells that have one, with either decimal mark
  bool is_whole = true;           // All of them are written as integers.

  std::size_t Filled() const { return cells.size() - std::ranges::count(cells, CellKind::kEmpty); }
  std::size_t Width() const;  // up to the last cell that is filled
  bool IsQuoted() const { return position.text.front() == '"'; }
  bool HasNumbers() const { return !is_comment && !numbers.empty(); }

  // Whether there is a cell for each of `width` columns, and nothing beyond them.
  bool Fits(std::size_t width) const { return cells.size() >= width && Width() <= width; }
  // Whether it fits columns of these kinds, and has no text where they have numbers.
  bool MayBeRow(std::span<const CellKind> kinds) const;
};

Outline OutlineOf(const Records& record);

// The first few hundred records, from which the layout of a table is told.
using Sample = std::vector<Outline>;
using Outlines = std::span<const Outline>;

Sample TakeSample(Position start, absl::string_view delimiter);

// Commas and blanks also occur inside cells, so they count only if no earlier one will do.
inline constexpr std::array<absl::string_view, 7> kDelimiters = {"\t", "::",    ";",         "|",
                                                                 ",",  kBlanks, kNoDelimiter};

// The delimiter that sets numbers apart from their neighbours.
std::string DetectDelimiter(Position start);

// What most cells of each column are: kNumber, kText, or kEmpty if all are. Empty columns at the
// right are left out, and a sample with no number has no columns.
std::vector<CellKind> ColumnKinds(Outlines sample);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_SAMPLE_H_

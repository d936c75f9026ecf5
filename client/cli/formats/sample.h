#ifndef THALWEG_CLIENT_CLI_FORMATS_SAMPLE_H_
#define THALWEG_CLIENT_CLI_FORMATS_SAMPLE_H_

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "client/cli/formats/records.h"

namespace thalweg::cli {

enum class CellKind : std::uint8_t { kEmpty, kMissing, kNumber, kText };

// What a record holds, without the content.
struct Outline {
  Position position;
  bool is_comment = false;
  std::vector<CellKind> cells;

  int Count(CellKind kind) const;
  int Filled() const { return static_cast<int>(cells.size()) - Count(CellKind::kEmpty); }
  bool HasNumbers() const { return !is_comment && Count(CellKind::kNumber) > 0; }
};

// The first few hundred records, from which the layout of a table is told.
using Sample = std::vector<Outline>;

// A number may have either decimal mark.
Sample TakeSample(Position start, absl::string_view delimiter);

// Commas and blanks also occur inside cells, so they count only if no earlier one will do.
inline constexpr std::array<absl::string_view, 7> kDelimiters = {"\t", "::",    ";",         "|",
                                                                 ",",  kBlanks, kNoDelimiter};

// The delimiter that sets numbers apart from their neighbours.
std::string DetectDelimiter(Position start);

// What most cells of each column are: kNumber, kText, or kEmpty if all are. Empty columns at the
// right are left out, and a sample with no number has no columns.
std::vector<CellKind> ColumnKinds(const Sample& sample);

// Whether there is a cell for each of `width` columns, and nothing beyond them.
bool Fits(const Outline& record, std::size_t width);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_SAMPLE_H_

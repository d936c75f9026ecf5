#ifndef THALWEG_CLIENT_CLI_FORMATS_RECORDS_H_
#define THALWEG_CLIENT_CLI_FORMATS_RECORDS_H_

#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace thalweg::cli {

// Two delimiters that stand for something else: any run of spaces and tabs, and none at all.
inline constexpr absl::string_view kBlanks = " ";
inline constexpr absl::string_view kNoDelimiter = "\n";

// The text from the start of some line on.
struct Position {
  absl::string_view text;
  std::int64_t line = 1;
};

// Splits text into records of cells as RFC 4180 does, but trims each cell, skips records whose
// cells are all empty, and takes a quote that does not enclose a whole cell for a plain character.
class Records {
 public:
  Records(Position start, absl::string_view delimiter) : rest_(start), delimiter_(delimiter) {}

  // Moves to the next record, or returns false at the end.
  bool Next();

  // Valid until the next move.
  std::span<const absl::string_view> cells() const { return cells_; }
  Position position() const { return current_; }
  std::int64_t line() const { return current_.line; }

  // How many records of empty cells the last move has passed. A blank line is one only if there is
  // no delimiter.
  std::int64_t passed_empty() const { return passed_empty_; }

  // Whether the record begins with #, unless that is part of a cell such as #N/A, #12 or #été.
  bool is_comment() const;

 private:
  void ReadRecord();
  bool ReadQuotedCell();
  void ReadPlainCell();
  absl::string_view SkipPadding(absl::string_view text) const;
  bool EndsCell(absl::string_view text) const;

  Position rest_;
  Position current_;
  absl::string_view delimiter_;
  std::int64_t passed_empty_ = 0;
  std::vector<absl::string_view> cells_;
  std::deque<std::string> unescaped_;  // holds the cells that had doubled quotes
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_RECORDS_H_

// Rows that sum up the rows above them.

#ifndef THALWEG_CLIENT_CLI_FORMATS_TOTALS_H_
#define THALWEG_CLIENT_CLI_FORMATS_TOTALS_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/strings/string_view.h"
#include "client/cli/formats/number.h"
#include "client/cli/formats/records.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

// What shows that a row is meant to sum up those above, from weak to strong.
enum class Evidence : std::uint8_t {
  kNone,
  kPerhapsChance,  // Its numbers are their sums or means.
  kLongSums,       // Two of them each add up three numbers or more.
  kLabel,          // It says "Total", and has a sum.
  kLabelAndMost,   // Half of its numbers are sums; or it says "Average" or the like, and all fit.
  kLabelAndSums,   // It has a label, and each of its numbers adds up several.
};

// A vague one, such as "All" or "Max", could well be a category or a name.
enum class TotalLabel : std::uint8_t { kNone, kVague, kPlain };

TotalLabel LabelOf(std::span<const absl::string_view> cells);

// One for each cell, and none for a comment.
using RowNumbers = std::vector<std::optional<double>>;
RowNumbers NumbersOf(const Records& row, DecimalMark mark);

// The sums of some rows, column by column.
class Tally {
 public:
  void Add(const RowNumbers& numbers);

  bool IsDwarfedBy(const RowNumbers& numbers) const;
  Evidence Compare(const RowNumbers& numbers, TotalLabel label) const;

 private:
  struct Column {
    double sum = 0;
    double largest = 0;
    double count = 0;
    std::int64_t terms = 0;  // that are not 0
  };
  struct Matches;

  Matches Match(const RowNumbers& numbers, TotalLabel label) const;

  std::vector<Column> columns_;
};

// Finds the totals among the rows of a table: those of a group, and those of all rows so far. It
// adds up nothing until it meets a label.
class Subtotals {
 public:
  Subtotals(Position body, absl::string_view delimiter, DecimalMark mark, Evidence needed);

  // For rows of the body, in their order.
  bool Skips(const Records& row);

  // Notes the totals, and the first row that is kept though it has their label.
  void Report(const Source& source) const;

 private:
  Records behind_;
  DecimalMark mark_;
  Evidence needed_;
  Tally all_;
  Tally group_;  // since the last total

  std::int64_t totals_ = 0;
  std::int64_t first_total_ = kNoLine;
  std::int64_t first_labelled_ = kNoLine;  // that is kept
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_TOTALS_H_

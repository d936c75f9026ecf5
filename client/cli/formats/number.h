#ifndef THALWEG_CLIENT_CLI_FORMATS_NUMBER_H_
#define THALWEG_CLIENT_CLI_FORMATS_NUMBER_H_

#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"

namespace thalweg::cli {

enum class DecimalMark : std::uint8_t { kPoint, kComma };

// Each of these three reads all of `text` or gives nothing.

std::optional<std::int64_t> ParseInteger(absl::string_view text);

// A finite number as C or Fortran writes it.
std::optional<double> ParseNumber(absl::string_view text);

// Also as a spreadsheet shows it, where thousands may be set apart by the other mark, an apostrophe
// or a no-break space.
std::optional<double> ParseNumber(absl::string_view text, DecimalMark mark);

// The shortest text that reads back as the same number.
std::string FormatNumber(double number);

// Whether a cell is empty, or says that it has no value: NA, NaN, ?, #DIV/0! and the like.
bool IsMissing(absl::string_view cell);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_NUMBER_H_

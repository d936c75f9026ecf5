#ifndef THALWEG_CLIENT_CLI_FORMATS_NUMBER_H_
#define THALWEG_CLIENT_CLI_FORMATS_NUMBER_H_

#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"

namespace thalweg::cli {

enum class DecimalMark : std::uint8_t { kPoint, kComma };

// From here on, a double cannot be trusted to tell whole numbers apart.
inline constexpr double kLongInteger = 1e15;

// Each of these three reads all of `text` or gives nothing.

std::optional<std::int64_t> ParseInteger(absl::string_view text);

// A finite number as C or Fortran writes it.
std::optional<double> ParseNumber(absl::string_view text);

// Also as a spreadsheet shows it, where thousands may be set apart by the other mark, an apostrophe
// or a space. It may be an amount of money, such as $1,250.50 or ($3) for -3, or 12% for 0.12.
std::optional<double> ParseNumber(absl::string_view text, DecimalMark mark);

// The currency or the percent sign at either end of it, if any.
absl::string_view SymbolOf(absl::string_view text);

// A number, or 1 for true or yes and 0 for false or no, in any letter case.
std::optional<double> ParseValue(absl::string_view text, DecimalMark mark);

// The shortest text that reads back as the same number. A whole one of up to 15 digits is spelled
// out.
std::string FormatNumber(double number);

// What a category or a class is called. A decimal comma becomes a point, and a whole number such as
// +1 or 1.0 becomes 1. All else stays, since the digits of 02134 or 3.10 may matter.
std::string Respelled(absl::string_view label, DecimalMark mark);

// Whether a cell is empty, or says that it has no value: NA, NaN, ?, #DIV/0!, #### and the like.
bool IsMissing(absl::string_view cell);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_NUMBER_H_

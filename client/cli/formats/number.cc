#include "client/cli/formats/number.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdlib>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"

namespace thalweg::cli {
namespace {

// std::from_chars takes no plus sign.
absl::string_view WithoutPlus(absl::string_view text) {
  return text.size() > 1 && text[0] == '+' && text[1] != '-' ? text.substr(1) : text;
}

bool IsShortInteger(double number) {
  return std::abs(number) < kLongInteger && number == std::floor(number);
}

std::size_t LeadingDigits(absl::string_view text) {
  return std::ranges::find_if_not(text, absl::ascii_isdigit) - text.begin();
}

bool ConsumeGroupSeparator(absl::string_view& text, DecimalMark mark) {
  const std::array<absl::string_view, 6> separators = {
      mark == DecimalMark::kPoint ? "," : ".", "'", " ", "\u2019", "\u00A0", "\u202F"};
  return std::ranges::any_of(separators, [&](absl::string_view separator) {
    return absl::ConsumePrefix(&text, separator);
  });
}

}  // namespace

std::optional<std::int64_t> ParseInteger(absl::string_view text) {
  text = WithoutPlus(text);
  std::int64_t number = 0;
  const auto [stop, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc() || stop != text.end()) return std::nullopt;
  return number;
}

std::optional<double> ParseNumber(absl::string_view text) {
  text = WithoutPlus(text);
  double number = 0;
  const auto [stop, error] = std::from_chars(text.begin(), text.end(), number);
  if (error == std::errc::invalid_argument) return std::nullopt;
  if (stop != text.end()) {
    const std::size_t at = stop - text.begin();
    if (absl::ascii_toupper(*stop) != 'D' || text.find_last_of("dD") != at) return std::nullopt;
    return ParseNumber(std::string(text).replace(at, 1, "e"));
  }
  // Only strtod tells a number that is too small, and so zero, from one that is too large.
  if (error != std::errc()) number = std::strtod(std::string(text).c_str(), nullptr);
  return std::isfinite(number) ? std::optional(number) : std::nullopt;
}

namespace {

std::optional<double> ParseGrouped(absl::string_view text, DecimalMark mark) {
  if (mark == DecimalMark::kPoint) {
    if (const std::optional<double> number = ParseNumber(text)) return number;
  }
  std::string plain;
  const auto copy = [&](std::size_t count) {
    plain.append(text.data(), count);
    text.remove_prefix(count);
  };
  text = WithoutPlus(text);
  if (absl::ConsumePrefix(&text, "-") || absl::ConsumePrefix(&text, "\u2212")) plain += '-';
  const std::size_t digits = LeadingDigits(text);
  const bool may_group = digits >= 1 && digits <= 3 && text.front() != '0';
  copy(digits);
  while (may_group && ConsumeGroupSeparator(text, mark)) {
    if (LeadingDigits(text) != 3) return std::nullopt;
    copy(3);
  }
  if (mark == DecimalMark::kComma) {
    if (absl::StrContains(text, '.')) return std::nullopt;
    if (absl::ConsumePrefix(&text, ",")) plain += '.';
  }
  return ParseNumber(plain.append(text.data(), text.size()));
}

bool TakeFromEitherEnd(absl::string_view& text, absl::string_view part) {
  return absl::ConsumePrefix(&text, part) || absl::ConsumeSuffix(&text, part);
}

// Empty if there is none.
absl::string_view TakeSymbol(absl::string_view& text) {
  if (text.empty() || (absl::ascii_isdigit(text.front()) && absl::ascii_isdigit(text.back())))
    return {};
  for (const absl::string_view symbol : {"%", "$", "€", "£", "¥", "₹"}) {
    if (!TakeFromEitherEnd(text, symbol)) continue;
    for (const char* blank : {" ", "\u00A0", "\u202F"}) TakeFromEitherEnd(text, blank);
    return symbol;
  }
  return {};
}

// Takes a minus sign, or an accountant's brackets.
bool TakeMinus(absl::string_view& text) {
  if (absl::EndsWith(text, ")") && absl::ConsumePrefix(&text, "("))
    return absl::ConsumeSuffix(&text, ")");
  return absl::ConsumePrefix(&text, "-") || absl::ConsumePrefix(&text, "\u2212");
}

// Without a symbol or decimals, (2) is more likely the number of a column or a footnote.
std::optional<double> ParseAmount(absl::string_view text, DecimalMark mark) {
  const bool has_mark = absl::EndsWith(text, ")") && text.find_first_of(".,") != text.npos;
  bool negative = TakeMinus(text);
  const absl::string_view symbol = TakeSymbol(text);
  if (symbol.empty() && !has_mark) return std::nullopt;
  if (text == "-" && symbol != "%") return 0;  // as accountants write it
  if (!negative) negative = TakeMinus(text);
  const std::optional<double> number = ParseGrouped(text, mark);
  if (!number) return std::nullopt;
  return (negative ? -*number : *number) / (symbol == "%" ? 100 : 1);
}

}  // namespace

std::optional<double> ParseNumber(absl::string_view text, DecimalMark mark) {
  const std::optional<double> number = ParseGrouped(text, mark);
  return number ? number : ParseAmount(text, mark);
}

absl::string_view SymbolOf(absl::string_view text) {
  TakeMinus(text);
  return TakeSymbol(text);
}

std::optional<double> ParseValue(absl::string_view text, DecimalMark mark) {
  if (const std::optional<double> number = ParseNumber(text, mark)) return number;
  for (const char* word : {"true", "yes", "false", "no"}) {
    if (absl::EqualsIgnoreCase(text, word)) return word[0] == 't' || word[0] == 'y' ? 1 : 0;
  }
  return std::nullopt;
}

std::string FormatNumber(double number) {
  std::array<char, 32> text;
  char* const end = text.data() + text.size();
  return {text.data(), IsShortInteger(number)
                           ? std::to_chars(text.data(), end, number, std::chars_format::fixed).ptr
                           : std::to_chars(text.data(), end, number).ptr};
}

std::string Respelled(absl::string_view label, DecimalMark mark) {
  std::string text(label);
  if (mark == DecimalMark::kComma) std::ranges::replace(text, ',', '.');
  const std::optional<double> number = ParseNumber(text);
  if (!number) return std::string(label);
  const bool is_code = text.size() > 1 && text.front() == '0' && LeadingDigits(text) == text.size();
  return IsShortInteger(*number) && !is_code ? FormatNumber(*number) : text;
}

bool IsMissing(absl::string_view cell) {
  if (cell.empty()) return true;
  if (absl::ascii_isdigit(cell.back())) return false;
  if (cell.size() > 2 && cell[0] == '#' && absl::StrContains("!?#", cell.back())) return true;
  constexpr std::array kWords = {"?", "NA", "N/A", "#N/A", "<NA>", "NaN", "null"};
  return std::ranges::any_of(kWords,
                             [&](const char* word) { return absl::EqualsIgnoreCase(cell, word); });
}

}  // namespace thalweg::cli

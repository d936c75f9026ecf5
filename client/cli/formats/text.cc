#include "client/cli/formats/text.h"

#include <array>
#include <bit>
#include <clocale>
#include <cwctype>

#include "absl/strings/str_cat.h"

namespace thalweg::cli {
namespace {

// Removes the first character of `text` and returns it in capitals. Those, unlike small letters,
// are the same for both forms of the Greek sigma.
wint_t TakeCapital(absl::string_view& text) {
  static const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  Character next = FirstCharacter(text);
  if (next.bytes == 0) next = {static_cast<unsigned char>(text.front()), 1};
  text.remove_prefix(next.bytes);
  return unicode != nullptr ? towupper_l(next.code, unicode) : std::towupper(next.code);
}

}  // namespace

Character FirstCharacter(absl::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  const std::size_t bytes = std::countl_one(lead);
  if (bytes == 0) return {lead, 1};
  if (bytes == 1 || bytes > 4 || bytes > text.size()) return {};
  char32_t code = lead & (0x7F >> bytes);
  for (const char byte : text.substr(1, bytes - 1)) {
    if ((byte & 0xC0) != 0x80) return {};
    code = code << 6 | (byte & 0x3F);
  }
  constexpr std::array<char32_t, 3> kLeast = {0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  if (code < kLeast[bytes - 2] || code > 0x10FFFF || surrogate) return {};
  return {code, bytes};
}

std::u32string Capitals(absl::string_view text) {
  std::u32string capitals;
  while (!text.empty()) capitals.push_back(TakeCapital(text));
  return capitals;
}

bool SameLetters(absl::string_view a, absl::string_view b) {
  while (!a.empty() && !b.empty()) {
    if (TakeCapital(a) != TakeCapital(b)) return false;
  }
  return a.empty() && b.empty();
}

std::string Printable(absl::string_view text) {
  std::string shown;
  while (!text.empty()) {
    const auto [code, bytes] = FirstCharacter(text);
    if (code < 0x20 || (code >= 0x7F && code < 0xA0)) {
      const auto byte = static_cast<unsigned char>(text.front());
      absl::StrAppend(&shown, "\\x", absl::Hex(byte, absl::kZeroPad2));
      text.remove_prefix(1);
    } else {
      shown.append(text.data(), bytes);
      text.remove_prefix(bytes);
    }
  }
  return shown;
}

std::string Quote(absl::string_view text) {
  std::size_t end = 48;
  if (text.size() <= end) return absl::StrCat("\"", Printable(text), "\"");
  while (end > 0 && (text[end] & 0xC0) == 0x80) --end;
  return absl::StrCat("\"", Printable(text.substr(0, end)), "...\"");
}

std::string Count(std::int64_t number, absl::string_view noun) {
  return absl::StrCat(number, " ", noun, number == 1 ? "" : "s");
}

}  // namespace thalweg::cli

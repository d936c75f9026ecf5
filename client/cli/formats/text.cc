#include "client/cli/formats/text.h"

#include <utf8proc.h>

#include <algorithm>
#include <cstdlib>
#include <memory>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"

namespace thalweg::cli {
namespace {

const utf8proc_uint8_t* Bytes(absl::string_view text) {
  return reinterpret_cast<const utf8proc_uint8_t*>(text.data());
}

}  // namespace

std::string Folded(absl::string_view text) {
  // Sorting a run of accents takes quadratic time, and nothing so long is a name.
  constexpr std::size_t kLongest = 1000;
  if (std::ranges::all_of(text, absl::ascii_isascii) || text.size() > kLongest)
    return absl::AsciiStrToLower(text);
  constexpr int kOptions = UTF8PROC_COMPAT | UTF8PROC_COMPOSE | UTF8PROC_CASEFOLD | UTF8PROC_IGNORE;
  utf8proc_uint8_t* folded = nullptr;
  const utf8proc_ssize_t size = utf8proc_map(Bytes(text), std::ssize(text), &folded,
                                             static_cast<utf8proc_option_t>(kOptions));
  const std::unique_ptr<void, decltype(&std::free)> owner(folded, std::free);
  return size < 0 ? std::string(text) : std::string(folded, folded + size);
}

bool SameLetters(absl::string_view a, absl::string_view b) { return Folded(a) == Folded(b); }

std::string Printable(absl::string_view text) {
  std::string shown;
  while (!text.empty()) {
    utf8proc_int32_t code = 0;
    const utf8proc_ssize_t bytes = utf8proc_iterate(Bytes(text), std::ssize(text), &code);
    if (bytes < 0 || code < 0x20 || (code >= 0x7F && code < 0xA0)) {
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

std::string QuoteAll(std::span<const std::string> texts) {
  const std::size_t shown = std::min<std::size_t>(texts.size(), 12);
  std::string list;
  for (const auto& text : texts.first(shown)) list += (list.empty() ? "" : ", ") + Quote(text);
  return shown == texts.size() ? list : absl::StrCat(list, " and ", texts.size() - shown, " more");
}

std::string Count(std::int64_t number, absl::string_view noun) {
  return absl::StrCat(number, " ", noun, number == 1 ? "" : "s");
}

}  // namespace thalweg::cli

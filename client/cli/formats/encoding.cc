#include "client/cli/formats/encoding.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

constexpr absl::string_view kByteOrderMark = "\uFEFF";

// Empty for an encoding of single bytes.
std::string WideEncoding(absl::string_view bytes) {
  if (absl::StartsWith(bytes, {"\xFF\xFE\0\0", 4})) return "UTF-32LE";
  if (absl::StartsWith(bytes, {"\0\0\xFE\xFF", 4})) return "UTF-32BE";
  if (absl::StartsWith(bytes, "\xFF\xFE")) return "UTF-16LE";
  if (absl::StartsWith(bytes, "\xFE\xFF")) return "UTF-16BE";

  // Without a mark, UTF-16 shows in the zero half of each digit.
  bytes = bytes.substr(0, 4096);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < bytes.size(); ++i) zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
  if (std::max(zeros[0], zeros[1]) <= bytes.size() / 4) return "";
  if (zeros[1] > 8 * zeros[0]) return "UTF-16LE";
  return zeros[0] > 8 * zeros[1] ? "UTF-16BE" : "";
}

enum class Conversion : std::uint8_t { kDone, kUnknownEncoding, kBadBytes };

// Appends to `text` as much as can be converted.
Conversion Convert(std::string bytes, const std::string& encoding, std::string& text) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return Conversion::kUnknownEncoding;
  const absl::Cleanup close = [converter] { iconv_close(converter); };

  char* in = bytes.data();
  std::size_t in_left = bytes.size();
  std::array<char, 1 << 16> chunk;
  for (bool flushed = false; !flushed;) {
    // Some code pages hold a letter back until they know that no accent follows.
    flushed = in_left == 0;
    char* out = chunk.data();
    std::size_t out_left = chunk.size();
    const bool failed =
        iconv(converter, flushed ? nullptr : &in, &in_left, &out, &out_left) == SIZE_MAX &&
        errno != E2BIG;
    text.append(chunk.data(), out);
    if (failed) return Conversion::kBadBytes;
  }
  return Conversion::kDone;
}

// The UTF-8 for the bytes from 0x80 up. The five that the code page lacks keep their number, as
// they do in Windows, so that different names stay different.
std::array<std::string, 128> Windows1252() {
  std::array<std::string, 128> table;
  for (int i = 0; i < 128; ++i) {
    const std::string byte(1, static_cast<char>(0x80 + i));
    if (Convert(byte, "WINDOWS-1252", table[i]) != Conversion::kDone) {
      table[i] = {static_cast<char>(0xC2 + i / 64), static_cast<char>(0x80 + i % 64)};
    }
  }
  return table;
}

std::size_t ValidPrefix(absl::string_view text) {
  std::size_t at = 0;
  while (at < text.size()) {
    if (static_cast<unsigned char>(text[at]) < 0x80) {
      ++at;
    } else if (const std::size_t bytes = FirstCharacter(text.substr(at)).bytes; bytes > 0) {
      at += bytes;
    } else {
      break;
    }
  }
  return at;
}

// Keeps what is UTF-8, since a file that two programs have written to may hold both.
std::string MendStrayBytes(absl::string_view bytes) {
  static const auto& table = *new auto(Windows1252());
  std::string text;
  while (true) {
    const std::size_t valid = ValidPrefix(bytes);
    text.append(bytes.data(), valid);
    if (valid == bytes.size()) return text;
    text += table[bytes[valid] & 0x7F];
    bytes.remove_prefix(valid + 1);
  }
}

void UnifyLineEnds(std::string& text) {
  std::size_t kept = text.find('\r');
  if (kept == text.npos) return;
  for (std::size_t i = kept; i < text.size(); ++i) {
    if (text[i] != '\r') {
      text[kept++] = text[i];
    } else if (text[i + 1] != '\n') {
      text[kept++] = '\n';
    }
  }
  text.resize(kept);
}

std::int64_t LineAfter(absl::string_view text) { return 1 + std::ranges::count(text, '\n'); }

}  // namespace

absl::StatusOr<std::string> DecodeText(std::string bytes, std::string encoding,
                                       const Source& source) {
  if (encoding.empty()) encoding = WideEncoding(bytes);
  std::string text;
  Conversion conversion = Conversion::kDone;
  if (encoding.empty()) {
    text = std::move(bytes);
  } else {
    conversion = Convert(std::move(bytes), encoding, text);
  }
  UnifyLineEnds(text);
  if (conversion == Conversion::kUnknownEncoding) {
    return source.Error(kNoLine, "the encoding ", Quote(encoding),
                        " is not known; `iconv --list` has the names");
  }
  if (conversion == Conversion::kBadBytes) {
    return source.Error(LineAfter(text), "this is not valid ", encoding,
                        "; name the file's encoding with --encoding");
  }

  if (absl::StartsWith(text, kByteOrderMark)) text.erase(0, kByteOrderMark.size());
  if (text.ends_with('\x1A')) text.pop_back();  // DOS's end of file
  const std::size_t valid = ValidPrefix(text);
  if (valid == text.size()) return text;
  source.Note(LineAfter({text.data(), valid}),
              "this is not UTF-8, so it is read as Windows-1252; --encoding names another");
  return MendStrayBytes(text);
}

}  // namespace thalweg::cli

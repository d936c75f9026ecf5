#include "client/cli/formats/encoding.h"

#include <iconv.h>
#include <magic.h>

#include <algorithm>
#include <cstdint>
#include <memory>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

constexpr char kCodePage[] = "Windows-1252";
constexpr absl::string_view kByteOrderMark = "\uFEFF";

// The first `ascii` bytes say nothing.
absl::StatusOr<std::string> NameEncoding(absl::string_view bytes, std::ptrdiff_t ascii) {
  // libmagic calls text binary for one control character, such as the NUL that pads a cell. So it
  // gets the first line that is not ASCII, with none but those of a byte-order mark.
  constexpr std::ptrdiff_t kLongestMark = 4;
  constexpr std::size_t kPrefix = 1 << 16;
  std::string sample(bytes.substr(0, bytes.find('\n', std::max(ascii, kLongestMark)))
                         .substr(ascii < kLongestMark ? 0 : ascii - 1, kPrefix));
  const std::ptrdiff_t mark = ascii < kLongestMark ? std::min(kLongestMark, std::ssize(sample)) : 0;
  std::replace_if(sample.begin() + mark, sample.end(), absl::ascii_iscntrl, ' ');

  // The test of encodings is built in, so it needs no database.
  constexpr int kOnlyEncoding = MAGIC_MIME_ENCODING | MAGIC_NO_CHECK_SOFT |
                                (MAGIC_NO_CHECK_BUILTIN & ~MAGIC_NO_CHECK_ENCODING);
  const std::unique_ptr<magic_set, decltype(&magic_close)> magic(magic_open(kOnlyEncoding),
                                                                 magic_close);
  const bool is_ready = magic != nullptr && magic_load(magic.get(), "/dev/null") == 0;
  const char* name = is_ready ? magic_buffer(magic.get(), sample.data(), sample.size()) : nullptr;
  if (name == nullptr) return absl::InternalError("libmagic has failed; give --encoding");
  return absl::StartsWith(name, "utf-") ? name : kCodePage;
}

absl::StatusOr<std::string> ToUtf8(std::string bytes, const std::string& encoding,
                                   const Source& source) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    return source.Error(kNoLine, "the encoding ", Quote(encoding),
                        " is not known; `iconv --list` has the names");
  }
  const absl::Cleanup close = [converter] { iconv_close(converter); };

  // No character takes more than four bytes, and pages that stay untouched cost nothing.
  std::size_t in_left = bytes.size();
  std::size_t out_left = 4 * in_left;
  const auto text = std::make_unique_for_overwrite<char[]>(out_left);
  char* in = bytes.data();
  char* out = text.get();
  // Some code pages hold the last letter back until they know that no accent follows.
  if (iconv(converter, &in, &in_left, &out, &out_left) == SIZE_MAX ||
      iconv(converter, nullptr, nullptr, &out, &out_left) == SIZE_MAX) {
    return source.Error(1 + std::count(text.get(), out, '\n'), "this is not valid ", encoding,
                        "; name the file's encoding with --encoding");
  }
  return std::string(text.get(), out);
}

}  // namespace

absl::StatusOr<std::string> DecodeText(std::string bytes, std::string encoding,
                                       const Source& source) {
  const auto ascii = std::ranges::find_if_not(bytes, absl::ascii_isascii) - bytes.begin();
  if (encoding.empty() && ascii < std::ssize(bytes)) {
    const absl::StatusOr<std::string> named = NameEncoding(bytes, ascii);
    if (!named.ok()) return named.status();
    encoding = *named;
    if (encoding == kCodePage) {
      source.Note(1 + std::count(bytes.begin(), bytes.begin() + ascii, '\n'),
                  "this is not UTF-8, so it is read as Windows-1252; --encoding names another");
    }
  }
  absl::StatusOr<std::string> text =
      encoding.empty() ? std::move(bytes) : ToUtf8(std::move(bytes), encoding, source);
  if (!text.ok()) return text;
  if (absl::StartsWith(*text, kByteOrderMark)) text->erase(0, kByteOrderMark.size());
  if (text->ends_with('\x1A')) text->pop_back();  // DOS's end of file
  absl::StrReplaceAll({{"\r\n", "\n"}, {"\r", "\n"}}, &*text);
  return text;
}

}  // namespace thalweg::cli

#include "client/cli/formats/document.h"

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/cli/formats/encoding.h"
#include "client/cli/formats/gzip.h"
#include "client/cli/formats/matrix_formats.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

absl::StatusOr<std::string> ReadBytes(const std::string& path, const Source& source) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(
      path == "-" ? fdopen(dup(STDIN_FILENO), "rb") : std::fopen(path.c_str(), "rb"), std::fclose);
  std::string bytes;
  if (struct stat facts{}; file && fstat(fileno(file.get()), &facts) == 0)
    bytes.reserve(facts.st_size);
  for (std::array<char, 1 << 16> chunk; file && std::ferror(file.get()) == 0;) {
    if (std::feof(file.get()) != 0) return bytes;
    bytes.append(chunk.data(), std::fread(chunk.data(), 1, chunk.size(), file.get()));
  }
  return source.Error(kNoLine, std::generic_category().message(errno));
}

// Names the kinds of file that are often mistaken for ones that can be read.
absl::Status RefuseForeign(absl::string_view bytes, const Source& source) {
  constexpr std::pair<absl::string_view, absl::string_view> kForeign[] = {
      {"PK\x03\x04", "an Excel workbook or a zip archive; save it as CSV, or unpack it"},
      {"\xD0\xCF\x11\xE0", "an Excel workbook; save it as CSV"},
      {"PAR1\x15", "a Parquet file; save it as CSV or .npy"},
      {"\x89HDF", "an HDF5 file; save it as CSV or .npy"},
      {"BZh9", "packed with bzip2; pipe it in: bzcat FILE | thalweg solve -"},
      {"\3757zXZ", "packed with xz; pipe it in: xzcat FILE | thalweg solve -"},
      {"\x28\xB5\x2F\xFD", "packed with zstd; pipe it in: zstdcat FILE | thalweg solve -"},
  };
  for (const auto& [signature, advice] : kForeign) {
    if (absl::StartsWith(bytes, signature)) return source.Error(kNoLine, "this is ", advice);
  }
  return absl::OkStatus();
}

// Text may hold NUL as padding, 1 as a delimiter and escapes for colour, but none of these. A line
// end between two NULs is UTF-16 that has no mark.
bool LooksBinary(absl::string_view text) {
  return text.substr(0, 1024).find_first_of("\2\3\4\5\6") != text.npos ||
         absl::StrContains(text, {"\0\n\0", 3});
}

Format FormatOfText(absl::string_view text) {
  if (absl::StartsWith(absl::StripLeadingAsciiWhitespace(text), "{")) return Format::kJson;
  if (IsMatrixMarket(text)) return Format::kMatrixMarket;
  return IsLibsvm(text) ? Format::kLibsvm : Format::kTable;
}

}  // namespace

absl::StatusOr<Document> DecodeDocument(std::string bytes, Source source,
                                        const ReadOptions& options) {
  absl::StatusOr<std::string> plain = Gunzip(std::move(bytes), source);
  if (!plain.ok()) return plain.status();
  bytes = *std::move(plain);
  if (options.format ? *options.format == Format::kNpy : IsNpy(bytes)) {
    return Document{std::move(source), Format::kNpy, std::move(bytes)};
  }
  if (absl::Status status = RefuseForeign(bytes, source); !status.ok()) return status;

  absl::StatusOr<std::string> text = DecodeText(std::move(bytes), options.encoding, source);
  if (!text.ok()) return text.status();
  if (absl::StripAsciiWhitespace(*text).empty()) return source.Error(kNoLine, "the file is empty");
  if (!options.format && LooksBinary(*text)) {
    return source.Error(kNoLine,
                        "this is neither text nor .npy; if it is, give --encoding or --format");
  }
  const Format format = options.format ? *options.format : FormatOfText(*text);
  return Document{std::move(source), format, *std::move(text)};
}

absl::StatusOr<Document> OpenDocument(const std::string& path, const ReadOptions& options,
                                      Listener listener) {
  Source source(path == "-" ? "standard input" : Printable(path), std::move(listener));
  absl::StatusOr<std::string> bytes = ReadBytes(path, source);
  if (!bytes.ok()) return bytes.status();
  return DecodeDocument(*std::move(bytes), std::move(source), options);
}

}  // namespace thalweg::cli

#include "client/cli/output_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <system_error>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

absl::Status CannotWrite(const std::string& path, int error) {
  return absl::InvalidArgumentError(
      absl::StrCat("cannot write ", Printable(path), ": ", std::generic_category().message(error)));
}

}  // namespace

OutputFormat FormatOfName(const std::string& path) {
  if (absl::EndsWithIgnoreCase(path, ".json")) return OutputFormat::kJson;
  return absl::EndsWithIgnoreCase(path, ".npy") ? OutputFormat::kNpy : OutputFormat::kCsv;
}

absl::Status CheckWritable(const std::string& flag, const std::string& path,
                           std::initializer_list<std::string> others) {
  if (path.empty() || path == "-") return absl::OkStatus();
  std::error_code unknown;
  for (const std::string& other : others) {
    if (other == path || std::filesystem::equivalent(other, path, unknown)) {
      return absl::InvalidArgumentError(flag + " would overwrite the input " + Printable(other));
    }
  }
  const int probe = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  if (probe >= 0) {
    close(probe);
    unlink(path.c_str());
    return absl::OkStatus();
  }
  if (errno != EEXIST || access(path.c_str(), W_OK) != 0) return CannotWrite(path, errno);
  return std::filesystem::is_directory(path, unknown) ? CannotWrite(path, EISDIR)
                                                      : absl::OkStatus();
}

absl::Status SaveFile(const std::string& path, absl::FunctionRef<void(std::ostream&)> write) {
  std::ofstream file(path);
  if (file) write(file);
  if (file) file.close();
  return file ? absl::OkStatus() : CannotWrite(path, errno);
}

void WriteNpy(std::span<const double> entries, std::int64_t rows, std::ostream& out) {
  constexpr char kStart[] = "\x93NUMPY\x01\x00\x76\x00";  // version 1.0, and a header of 118 bytes
  const std::string shape = rows > 0 ? absl::StrCat(rows, ", ", std::ssize(entries) / rows)
                                     : absl::StrCat(entries.size(), ",");
  std::string header =
      absl::StrCat("{'descr': '<f8', 'fortran_order': False, 'shape': (", shape, "), }");
  header.resize(117, ' ');
  out.write(kStart, sizeof(kStart) - 1) << header << '\n';
  out.write(reinterpret_cast<const char*>(entries.data()),
            static_cast<std::streamsize>(entries.size_bytes()));
}

}  // namespace thalweg::cli

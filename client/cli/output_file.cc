#include "client/cli/output_file.h"

#include <fcntl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <system_error>
#include <tuple>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

namespace fs = std::filesystem;

absl::Status CannotWrite(const std::string& path, int error) {
  return absl::InvalidArgumentError(
      absl::StrCat("cannot write ", Printable(path), ": ", std::generic_category().message(error)));
}

// Such as a pipe or /dev/null, which has no earlier content and must not be replaced.
bool IsStream(const std::string& path) {
  std::error_code absent;
  return fs::is_other(path, absent);
}

// Where a write to `path` lands, even by a link to a file that is not there yet.
fs::path Destination(fs::path path) {
  std::error_code no_link;
  for (int hop = 0; hop < MAXSYMLINKS && fs::is_symlink(path, no_link); ++hop) {
    path = path.parent_path() / fs::read_symlink(path, no_link);
  }
  return fs::weakly_canonical(fs::absolute(path, no_link), no_link);
}

bool AreSame(const std::string& one, const std::string& other) {
  std::error_code absent;
  return fs::equivalent(one, other, absent) || Destination(one) == Destination(other);
}

// A new file beside its destination, which is removed unless it takes that one's place. After a
// failure, errno says why.
class Draft {
 public:
  explicit Draft(fs::path destination)
      : destination_(std::move(destination)),
        name_(destination_.parent_path() / ".thalweg-XXXXXX"),
        descriptor_(mkostemp(name_.data(), O_CLOEXEC)) {}
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() {
    if (!exists()) return;
    close(descriptor_);
    unlink(name_.c_str());
  }

  bool exists() const { return descriptor_ >= 0; }
  const std::string& name() const { return name_; }

  // It gets the earlier file's permissions, as far as the file system has any, or else the usual.
  bool TakePlace() {
    const mode_t mask = umask(0);
    umask(mask);
    struct stat earlier{};
    const bool replaces = stat(destination_.c_str(), &earlier) == 0;
    if (replaces) std::ignore = fchown(descriptor_, earlier.st_uid, earlier.st_gid);
    fchmod(descriptor_, replaces ? earlier.st_mode : DEFFILEMODE & ~mask);
    return fsync(descriptor_) == 0 && rename(name_.c_str(), destination_.c_str()) == 0;
  }

 private:
  fs::path destination_;
  std::string name_;
  int descriptor_;
};

}  // namespace

OutputFormat FormatOfName(const std::string& path) {
  if (absl::EndsWithIgnoreCase(path, ".json")) return OutputFormat::kJson;
  return absl::EndsWithIgnoreCase(path, ".npy") ? OutputFormat::kNpy : OutputFormat::kCsv;
}

absl::Status CheckWritable(const std::string& flag, const std::string& path,
                           std::initializer_list<std::string> others) {
  if (path.empty() || path == "-") return absl::OkStatus();
  std::error_code unknown;
  if (fs::is_directory(path, unknown)) return CannotWrite(path, EISDIR);
  if (access(path.c_str(), W_OK) != 0 && errno != ENOENT) return CannotWrite(path, errno);
  if (IsStream(path)) return absl::OkStatus();
  if (AreSame(path, "/dev/stdout")) {
    return absl::InvalidArgumentError(flag +
                                      " would overwrite the file that standard output goes to");
  }
  for (const std::string& other : others) {
    if (other.empty() || !AreSame(path, other == "-" ? "/dev/stdin" : other)) continue;
    return absl::InvalidArgumentError(absl::StrCat(flag, " would overwrite ",
                                                   other == "-" ? "the input" : Printable(other),
                                                   ", which the command also uses"));
  }
  const Draft probe(Destination(path));
  return probe.exists() ? absl::OkStatus() : CannotWrite(path, errno);
}

absl::Status SaveFile(const std::string& path, absl::FunctionRef<void(std::ostream&)> write) {
  const auto fill = [&](const std::string& name) {
    std::ofstream file(name);
    if (file) write(file);
    if (file) file.close();
    return !file.fail();
  };
  if (IsStream(path)) return fill(path) ? absl::OkStatus() : CannotWrite(path, errno);
  Draft draft(Destination(path));
  const bool is_saved = draft.exists() && fill(draft.name()) && draft.TakePlace();
  return is_saved ? absl::OkStatus() : CannotWrite(path, errno);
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

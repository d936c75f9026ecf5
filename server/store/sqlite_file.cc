#include "server/store/sqlite_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <filesystem>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "server/runtime/descriptor.h"

namespace thalweg::server {

namespace {

// The database holds every user's data, in a folder that others may be able to enter. SQLite gives
// a new log the database's mode. What fails here, opening the database reports.
void KeepFromOthers(const std::string& path) {
  constexpr mode_t kOwnerOnly = S_IRUSR | S_IWUSR;
  mknod(path.c_str(), S_IFREG | kOwnerOnly, 0);
  for (const char* suffix : {"", "-wal"}) chmod((path + suffix).c_str(), kOwnerOnly);
}

// SQLite would take a file that has lost all its bytes for a new one. So a new one gets its name
// only once it has its tables.
absl::Status EnsureFile(const std::filesystem::path& path, MakeTables make_tables) {
  namespace fs = std::filesystem;
  constexpr std::uintmax_t kSmallestPage = 512;
  const Descriptor folder(open(path.parent_path().c_str(), O_RDONLY | O_CLOEXEC));
  flock(folder.number(), LOCK_EX);  // against a server that starts at the same time
  if (fs::exists(path)) {
    return fs::file_size(path) < kSmallestPage ? BrokenFile("has been cut short")
                                               : absl::OkStatus();
  }
  const std::string fresh = path.string() + ".new";
  for (const std::string& stale : {fresh, fresh + "-wal", path.string() + "-wal"})
    fs::remove(stale);
  KeepFromOthers(fresh);
  THALWEG_RETURN_IF_ERROR(make_tables(fresh));
  fs::rename(fresh, path);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::string> ProvideFile(const std::string& folder, MakeTables make_tables) {
  if (std::filesystem::create_directories(folder)) chmod(folder.c_str(), S_IRWXU);
  std::string path = std::filesystem::absolute(folder) / "thalweg.sqlite";
  THALWEG_RETURN_IF_ERROR(EnsureFile(path, make_tables));
  KeepFromOthers(path);
  return path;
}

absl::Status Inspect(Database& database) {
  try {
    for (const char* check : {"PRAGMA quick_check(records)", "PRAGMA quick_check(parts)",
                              "PRAGMA quick_check(uses)", "PRAGMA quick_check(owners)"}) {
      auto rows = database.Query(check);
      if (rows.Next() && rows.Bytes(0) != "ok") return BrokenFile("is damaged");
    }
    const Database::Transaction trial(database);
    database.Run("INSERT INTO pieces VALUES (?, 0, zeroblob(20000))", std::int64_t{INT64_MAX});
  } catch (const SQLite::Exception& error) {
    if (absl::IsDataLoss(ToRefusal(error))) return BrokenFile("is damaged");
  }
  return absl::OkStatus();
}

absl::Status BrokenFile(absl::string_view how) {
  return absl::DataLossError(
      absl::StrCat("thalweg.sqlite ", how,
                   "; restore it from a backup, or move it away to start with no solves"));
}

}  // namespace thalweg::server

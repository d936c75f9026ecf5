#include "client/cpp/kept_solves.h"

#include <pwd.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "absl/strings/ascii.h"
#include "proto/digest.h"

namespace thalweg::internal {

namespace fs = std::filesystem;

fs::path KeptSolves() {
  if (const char* state = std::getenv("XDG_STATE_HOME"); state != nullptr && *state == '/') {
    return fs::path(state) / "thalweg";
  }
  const char* home = std::getenv("HOME");
  if (const passwd* user = home == nullptr ? getpwuid(getuid()) : nullptr) home = user->pw_dir;
  return fs::path(home != nullptr ? home : "/") / ".local/state/thalweg";
}

fs::path FolderForName(const std::string& request_id) {
  return request_id.empty() ? fs::path() : KeptSolves() / codec::SessionIdFor("", request_id);
}

fs::path FolderOfSolve(const std::string& session_id) {
  const bool is_id = session_id.size() == codec::kSessionIdLength &&
                     std::ranges::all_of(session_id, absl::ascii_isxdigit);
  const fs::path folder = KeptSolves() / session_id;
  std::error_code absent;
  return is_id && fs::is_directory(folder, absent) ? folder : fs::path();
}

std::vector<fs::path> FoldersOfAllSolves() {
  std::vector<fs::path> folders;
  std::error_code absent;
  for (const fs::directory_entry& entry : fs::directory_iterator(KeptSolves(), absent)) {
    if (!FolderOfSolve(entry.path().filename()).empty()) folders.push_back(entry.path());
  }
  return folders;
}

}  // namespace thalweg::internal

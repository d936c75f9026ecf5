#include "thalweg/private_server.h"

#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <filesystem>
#include <system_error>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"

namespace thalweg {

namespace {

// Returns 0 or an errno.
int Spawn(std::string program, const std::string& folder, int channel, pid_t& process) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, channel, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&files, channel, STDOUT_FILENO);
  // In a session of its own, the server does not get the terminal's Ctrl-C.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);

  std::string mode = "--private";
  std::string level = "--log-level=warning";
  std::string keep = "--keep=" + folder;
  const std::array<char*, 5> arguments = {program.data(), mode.data(), level.data(),
                                          folder.empty() ? nullptr : keep.data(), nullptr};
  const int error =
      posix_spawnp(&process, program.c_str(), &files, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return error;
}

std::string ReadLine(int descriptor) {
  std::string line;
  for (char c = 0; TEMP_FAILURE_RETRY(read(descriptor, &c, 1)) == 1 && c != '\n';) line += c;
  return line;
}

absl::Status CannotStart(int error) {
  return absl::UnavailableError(
      absl::StrCat("cannot start thalweg-server: ", std::generic_category().message(error),
                   ". Install Thalweg's .deb, which `./dev package` makes from the source, or run "
                   "`./dev build` there and put build/bin on PATH. Or name a running server in "
                   "THALWEG_SERVER"));
}

}  // namespace

absl::StatusOr<PrivateServer> PrivateServer::Start() { return StartIn(""); }

absl::StatusOr<PrivateServer> PrivateServer::StartIn(const std::string& folder) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    return CannotStart(errno);
  }
  PrivateServer server;
  server.lifeline_ = ends[0];
  pid_t process = -1;
  int error = Spawn("thalweg-server", folder, ends[1], process);
  if (error != 0) {
    std::error_code unknown;
    const std::filesystem::path self = std::filesystem::read_symlink("/proc/self/exe", unknown);
    if (!unknown) error = Spawn(self.parent_path() / "thalweg-server", folder, ends[1], process);
  }
  close(ends[1]);
  if (error != 0) return CannotStart(error);
  server.process_ = process;

  const std::string line = ReadLine(server.lifeline_);
  absl::string_view address = line;
  if (!absl::ConsumePrefix(&address, "listening on ")) {
    return absl::UnavailableError(
        absl::StrCat("thalweg-server did not start; its reason is on standard error",
                     folder.empty() ? "" : ". XDG_STATE_HOME says where named solves are kept"));
  }
  server.address_ = std::string(address);
  return server;
}

bool PrivateServer::IsRunning() const {
  siginfo_t ended{};
  return waitid(P_PID, process_, &ended, WEXITED | WNOHANG | WNOWAIT) == 0 && ended.si_pid == 0;
}

PrivateServer::PrivateServer(PrivateServer&& other) noexcept { *this = std::move(other); }

PrivateServer& PrivateServer::operator=(PrivateServer&& other) noexcept {
  std::swap(process_, other.process_);
  std::swap(lifeline_, other.lifeline_);
  std::swap(address_, other.address_);
  return *this;
}

PrivateServer::~PrivateServer() {
  if (lifeline_ < 0) return;
  // Unlike closing, this reaches the server even if a forked child holds the descriptor too.
  shutdown(lifeline_, SHUT_WR);
  if (process_ > 0) TEMP_FAILURE_RETRY(waitpid(process_, nullptr, 0));
  close(lifeline_);
}

}  // namespace thalweg

#include "server/rpc/address.h"

#include <arpa/inet.h>
#include <netinet/in.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <system_error>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"

namespace thalweg::server {

namespace {

bool IsUnix(absl::string_view address) { return absl::StartsWith(address, "unix:"); }

bool IsLoopback(const std::string& host) {
  in_addr ipv4{};
  if (inet_pton(AF_INET, host.c_str(), &ipv4) == 1) return ntohl(ipv4.s_addr) >> 24 == 127;
  return host == "localhost" || host == "[::1]";
}

// A socket's path has room for about 100 bytes, and gRPC reads it as a URI.
bool SuitsSocket(absl::string_view folder) {
  return absl::StartsWith(folder, "/") && folder.size() <= 70 &&
         std::ranges::all_of(
             folder, [](char c) { return absl::ascii_isalnum(c) || absl::StrContains("/._-", c); });
}

}  // namespace

absl::Status CheckAddress(absl::string_view flag, absl::string_view address, bool may_be_socket) {
  if (may_be_socket && IsUnix(address)) return absl::OkStatus();
  const std::size_t colon = address.rfind(':');
  int port = -1;
  if (colon == absl::string_view::npos || IsUnix(address) ||
      !absl::SimpleAtoi(address.substr(colon + 1), &port) || port < 0 || port > 65535) {
    return absl::InvalidArgumentError(absl::StrCat(flag, " must be HOST:PORT",
                                                   may_be_socket ? " or unix:PATH" : "",
                                                   ", but is \"", address, "\""));
  }
  return absl::OkStatus();
}

absl::Status CheckListenAddress(absl::string_view address, bool allowed) {
  THALWEG_RETURN_IF_ERROR(CheckAddress("--listen", address, /*may_be_socket=*/true));
  const std::string host(address.substr(0, address.rfind(':')));
  if (allowed || IsUnix(address) || IsLoopback(host)) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "--listen ", address,
      " is open to other machines, so it needs --tls-cert and --tls-key with --tokens or "
      "--client-ca, or else --insecure"));
}

std::string WithPort(absl::string_view address, int port) {
  return absl::StrCat(address.substr(0, address.rfind(':') + 1), port);
}

std::string MoveInto(const std::filesystem::path& folder) {
  umask(S_IRWXG | S_IRWXO);
  std::filesystem::create_directories(folder);
  std::filesystem::current_path(folder);
  return absl::StrCat("unix:/proc/", std::filesystem::read_symlink("/proc/self").string(),
                      "/cwd/socket");
}

PrivateSocket::PrivateSocket() {
  std::error_code ignored;
  const std::string parent = std::filesystem::temp_directory_path(ignored).string();
  std::string pattern = absl::StrCat(SuitsSocket(parent) ? parent : "/tmp", "/thalweg-XXXXXX");
  if (mkdtemp(pattern.data()) == nullptr) {
    throw std::system_error(errno, std::generic_category(), "cannot create " + pattern);
  }
  folder_ = pattern;
}

PrivateSocket::~PrivateSocket() {
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

}  // namespace thalweg::server

// Where the server listens.

#ifndef THALWEG_SERVER_RPC_ADDRESS_H_
#define THALWEG_SERVER_RPC_ADDRESS_H_

#include <filesystem>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace thalweg::server {

// Accepts HOST:PORT, and unix:PATH if it `may_be_socket`.
absl::Status CheckAddress(absl::string_view flag, absl::string_view address, bool may_be_socket);

// The same for --listen. Any host but a loopback one must be `allowed`.
absl::Status CheckListenAddress(absl::string_view address, bool allowed);

// A HOST:PORT with the port that was really bound, which differs if it asked for port 0.
std::string WithPort(absl::string_view address, int port);

// Makes `folder` this process's working folder, and returns the address of a socket in it that is
// short however long the folder's name is. All that the process creates from then on is for its
// user alone. Throws std::system_error if the folder cannot be made.
std::string MoveInto(const std::filesystem::path& folder);

// A Unix socket's address in a new folder that only this user can enter. The folder is removed
// with the object. Throws std::system_error if none can be made.
class PrivateSocket {
 public:
  PrivateSocket();
  PrivateSocket(const PrivateSocket&) = delete;
  PrivateSocket& operator=(const PrivateSocket&) = delete;
  ~PrivateSocket();

  std::string address() const { return "unix:" + (folder_ / "socket").string(); }

 private:
  std::filesystem::path folder_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RPC_ADDRESS_H_

#ifndef THALWEG_PRIVATE_SERVER_H_
#define THALWEG_PRIVATE_SERVER_H_

#include <sys/types.h>

#include <string>

#include "absl/status/statusor.h"

namespace thalweg {

namespace internal {
class Connection;
}  // namespace internal

// A thalweg-server of your own, which only this user can reach. It ends with this object, or with
// this process however that ends. Minimize() starts one for each solve that names no server; keep
// one and pass its address to pay for that once.
class PrivateServer {
 public:
  // Looks for thalweg-server on PATH, and then beside this program.
  static absl::StatusOr<PrivateServer> Start();

  PrivateServer(PrivateServer&& other) noexcept;
  PrivateServer& operator=(PrivateServer&& other) noexcept;
  ~PrivateServer();

  const std::string& address() const { return address_; }

 private:
  friend class internal::Connection;

  PrivateServer() = default;

  // Its solves last in `folder`, unless that is empty.
  static absl::StatusOr<PrivateServer> StartIn(const std::string& folder);
  bool IsRunning() const;

  pid_t process_ = -1;
  int lifeline_ = -1;  // the server's standard input and output; it exits when this closes
  std::string address_;
};

}  // namespace thalweg

#endif  // THALWEG_PRIVATE_SERVER_H_

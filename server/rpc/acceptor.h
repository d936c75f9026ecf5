#ifndef THALWEG_SERVER_RPC_ACCEPTOR_H_
#define THALWEG_SERVER_RPC_ACCEPTOR_H_

#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"

namespace thalweg::server {

// Listens on an address, and hands each connection over.
//
// gRPC's own listener stops for good after one accept() has failed, and it lets connections take
// every file descriptor. This one leaves connections in the kernel's queue until there is room.
class Acceptor {
 public:
  using Handler = std::function<void(int listener, int connection)>;

  // `address` is HOST:PORT or unix:PATH.
  static absl::StatusOr<std::unique_ptr<Acceptor>> Bind(const std::string& address);

  Acceptor(const Acceptor&) = delete;
  Acceptor& operator=(const Acceptor&) = delete;
  ~Acceptor();

  // With the port that was really bound, which differs if port 0 was asked for.
  const std::string& address() const { return address_; }

  bool is_unix() const { return !path_.empty(); }

  // `spared` descriptors are left for other uses.
  void Start(Handler handler, int spared);

 private:
  explicit Acceptor(std::string address) : address_(std::move(address)) {}

  absl::Status BindPath(const std::string& path);
  absl::Status BindPort(const std::string& host, const std::string& port);
  void Accept(const std::stop_token& stop, const Handler& handler, int spared) const;

  std::string address_;
  std::string path_;  // of a Unix socket
  std::vector<int> sockets_;
  std::jthread thread_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RPC_ACCEPTOR_H_

#ifndef THALWEG_SERVER_RPC_PORT_H_
#define THALWEG_SERVER_RPC_PORT_H_

#include <memory>
#include <string>

#include "grpcpp/server.h"
#include "server/request/limits.h"
#include "server/rpc/acceptor.h"
#include "server/rpc/access.h"

namespace thalweg::server {

// A gRPC server on one address. Each has health and reflection.
struct Port {
  static absl::StatusOr<Port> OpenForCalls(const std::string& address, Access& access,
                                           const Limits& limits, grpc::Service& service);

  // It has no other service, so it needs no TLS, which probes cannot speak.
  static absl::StatusOr<Port> OpenForProbes(const std::string& address);

  // Calls that are still open at the deadline are cancelled.
  void Close(std::chrono::system_clock::time_point deadline) {
    acceptor.reset();
    server->Shutdown(deadline);
  }

  std::unique_ptr<grpc::Server> server;
  std::unique_ptr<Acceptor> acceptor;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RPC_PORT_H_

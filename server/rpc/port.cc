#include "server/rpc/port.h"

#include "grpc/grpc.h"
#include "grpcpp/ext/proto_server_reflection_plugin.h"
#include "grpcpp/health_check_service_interface.h"
#include "grpcpp/server_builder.h"
#include "grpcpp/server_posix.h"

namespace thalweg::server {

namespace {

// Clients leave these descriptors to the probes, and both leave some to the store and the metrics.
constexpr int kSparedByCalls = 48;
constexpr int kSparedByProbes = 32;

// A connection that says nothing loses its descriptor, and so does one that makes no calls. A
// client of the second kind connects again by itself.
constexpr int kHandshakeMilliseconds = 5'000;
constexpr int kUnusedMilliseconds = 15'000;

grpc::ServerBuilder NewBuilder() {
  // Never undone: after a large write, shutting the library down waits ten seconds for a poller.
  grpc_init();
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  return {};
}

absl::StatusOr<Port> OpenPort(grpc::ServerBuilder& builder, const std::string& address,
                              Access& access, int spared) {
  absl::StatusOr<std::unique_ptr<Acceptor>> acceptor = Acceptor::Bind(address);
  if (!acceptor.ok()) return acceptor.status();
  LocalUsers* const users = access.local_users();
  // gRPC says which Unix socket a call came on only if it is handed over bare, without TLS.
  const bool is_bare = users != nullptr && (*acceptor)->is_unix();
  if (is_bare && access.encrypts()) {
    return absl::InvalidArgumentError(
        "TLS on a Unix socket needs --tokens or --client-ca, or else --insecure");
  }
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, kHandshakeMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS, kUnusedMilliseconds);
  const std::shared_ptr handler = builder.experimental().AddExternalConnectionAcceptor(
      grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD,
      access.credentials());
  Port port{builder.BuildAndStart(), *std::move(acceptor)};
  if (!port.server) return absl::InternalError("gRPC's server did not start");
  port.acceptor->Start(
      [=, server = port.server.get()](int listener, int connection) {
        if (is_bare) {
          if (const int own = users->NoteSocket(connection); own >= 0)
            grpc::AddInsecureChannelFromFd(server, own);
          return;
        }
        if (users != nullptr) users->NoteLoopback(connection);
        grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters parameters;
        parameters.listener_fd = listener;
        parameters.fd = connection;
        handler->HandleNewConnection(&parameters);
      },
      spared);
  return port;
}

}  // namespace

absl::StatusOr<Port> Port::OpenForCalls(const std::string& address, Access& access,
                                        const Limits& limits, grpc::Service& service) {
  grpc::ServerBuilder builder = NewBuilder();
  builder.SetMaxReceiveMessageSize(static_cast<int>(limits.max_message_size));
  // A slow oracle leaves the stream silent, and a client may ping through that as it likes.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
  // Otherwise an upload starts at 64 KiB a round trip.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 4 << 20);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_FRAME_SIZE, 4 << 20);
  builder.RegisterService(&service);
  return OpenPort(builder, address, access, kSparedByCalls);
}

absl::StatusOr<Port> Port::OpenForProbes(const std::string& address) {
  grpc::ServerBuilder builder = NewBuilder();
  Access anyone;
  return OpenPort(builder, address, anyone, kSparedByProbes);
}

}  // namespace thalweg::server

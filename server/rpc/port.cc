#include "server/rpc/port.h"

#include "core/runtime/refusal.h"
#include "grpc/grpc.h"
#include "grpcpp/ext/proto_server_reflection_plugin.h"
#include "grpcpp/health_check_service_interface.h"
#include "grpcpp/security/server_credentials.h"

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

// gRPC reports credentials that it cannot use only for a port of its own.
absl::Status TryOut(const std::shared_ptr<grpc::ServerCredentials>& credentials) {
  grpc::ServerBuilder builder = NewBuilder();
  builder.AddListeningPort("127.0.0.1:0", credentials);
  if (builder.BuildAndStart()) return absl::OkStatus();
  return absl::InvalidArgumentError("cannot use the files for TLS; is the key the certificate's?");
}

absl::StatusOr<Port> OpenPort(grpc::ServerBuilder& builder, const std::string& address,
                              std::shared_ptr<grpc::ServerCredentials> credentials, int spared) {
  absl::StatusOr<std::unique_ptr<Acceptor>> acceptor = Acceptor::Bind(address);
  if (!acceptor.ok()) return acceptor.status();
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, kHandshakeMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS, kUnusedMilliseconds);
  auto handler = builder.experimental().AddExternalConnectionAcceptor(
      grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD,
      std::move(credentials));
  Port port{builder.BuildAndStart(), *std::move(acceptor)};
  if (!port.server) return absl::InternalError("gRPC's server did not start");
  port.acceptor->Start(std::move(handler), spared);
  return port;
}

}  // namespace

absl::StatusOr<Port> Port::OpenForCalls(const std::string& address, const Access& access,
                                        const Limits& limits, grpc::Service& service) {
  if (access.encrypts()) THALWEG_RETURN_IF_ERROR(TryOut(access.credentials()));
  grpc::ServerBuilder builder = NewBuilder();
  builder.SetMaxReceiveMessageSize(static_cast<int>(limits.max_message_size));
  // A slow oracle leaves the stream silent, and a client may ping through that as it likes.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
  // Otherwise an upload starts at 64 KiB a round trip.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 4 << 20);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_FRAME_SIZE, 4 << 20);
  builder.RegisterService(&service);
  return OpenPort(builder, address, access.credentials(), kSparedByCalls);
}

absl::StatusOr<Port> Port::OpenForProbes(const std::string& address) {
  grpc::ServerBuilder builder = NewBuilder();
  return OpenPort(builder, address, grpc::InsecureServerCredentials(), kSparedByProbes);
}

}  // namespace thalweg::server

#include <malloc.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <exception>
#include <iostream>
#include <optional>
#include <thread>

#include "core/data/parallel.h"
#include "grpc/grpc.h"
#include "grpcpp/ext/proto_server_reflection_plugin.h"
#include "grpcpp/health_check_service_interface.h"
#include "grpcpp/security/server_credentials.h"
#include "grpcpp/server.h"
#include "grpcpp/server_builder.h"
#include "server/address.h"
#include "server/flags.h"
#include "server/service.h"
#include "spdlog/sinks/stdout_sinks.h"
#include "spdlog/spdlog.h"

namespace thalweg::server {
namespace {

constexpr int kMaxMessageBytes = 256 << 20;

// How long clients have to read their results at shutdown.
constexpr std::chrono::seconds kGrace(2);

// Must precede every other thread, since threads inherit the mask.
sigset_t BlockExitSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  return signals;
}

// By default a vector or a message of a megabyte goes back to the kernel when it is freed, and the
// next one pays for its pages again.
void KeepFreedMemory() {
  mallopt(M_MMAP_THRESHOLD, 8 << 20);
  mallopt(M_TRIM_THRESHOLD, 32 << 20);
}

// The kernel closes the owner's end of the pipe however the owner dies.
void ExitWhenInputEnds() {
  std::thread([] {
    for (char ignored = 0; read(STDIN_FILENO, &ignored, 1) > 0;) {
    }
    kill(getpid(), SIGTERM);
  }).detach();
}

std::unique_ptr<grpc::Server> Listen(const std::string& address, OptimizerService& service,
                                     int& port) {
  // Never undone: after a large write, shutting the library down waits ten seconds for a poller.
  grpc_init();
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  builder.AddListeningPort(address, grpc::InsecureServerCredentials(), &port);
  builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
  // Otherwise a second server binds the same port and silently takes half of the clients.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // A slow oracle leaves the stream silent, and a client may ping through that as it likes.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
  // Otherwise an upload starts at 64 KiB a round trip.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 4 << 20);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_FRAME_SIZE, 4 << 20);
  builder.RegisterService(&service);
  return builder.BuildAndStart();
}

int Serve(const Flags& flags) {
  const sigset_t exit_signals = BlockExitSignals();
  KeepFreedMemory();
  spdlog::set_default_logger(spdlog::stderr_logger_mt("thalweg"));
  spdlog::set_level(spdlog::level::from_str(flags.log_level));

  std::optional<PrivateSocket> socket;
  const std::string address = flags.is_private ? socket.emplace().address() : flags.listen;
  if (const absl::Status status = CheckListenAddress(address, flags.insecure); !status.ok()) {
    std::cerr << "thalweg-server: " << status.message() << '\n';
    return 2;
  }
  core::LimitThreads(flags.threads);
  OptimizerService service(flags.threads, flags.max_data_memory);
  int port = 0;
  const std::unique_ptr<grpc::Server> server = Listen(address, service, port);
  if (!server) {
    std::cerr << "thalweg-server: cannot listen on " << address << "; is it in use?\n";
    return 1;
  }
  server->GetHealthCheckService()->SetServingStatus(v1::Optimizer::service_full_name(), true);
  if (flags.is_private) ExitWhenInputEnds();
  std::cout << "listening on " << WithPort(address, port) << '\n' << std::flush;

  int signal = 0;
  sigwait(&exit_signals, &signal);
  spdlog::info("shutting down");
  server->GetHealthCheckService()->Shutdown();
  service.ShutDown();
  server->Shutdown(std::chrono::system_clock::now() + kGrace);
  return 0;
}

}  // namespace
}  // namespace thalweg::server

int main(int argc, char** argv) try {
  const auto parsed = thalweg::server::ParseFlags(argc, argv);
  const auto* flags = std::get_if<thalweg::server::Flags>(&parsed);
  return flags != nullptr ? thalweg::server::Serve(*flags) : std::get<int>(parsed);
} catch (const std::exception& error) {
  std::cerr << "thalweg-server: " << error.what() << '\n';
  return 1;
}

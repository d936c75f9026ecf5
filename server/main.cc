#include <malloc.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <exception>
#include <iostream>
#include <optional>
#include <thread>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "core/data/parallel.h"
#include "core/runtime/refusal.h"
#include "grpc/grpc.h"
#include "grpcpp/ext/proto_server_reflection_plugin.h"
#include "grpcpp/health_check_service_interface.h"
#include "grpcpp/security/server_credentials.h"
#include "grpcpp/server.h"
#include "grpcpp/server_builder.h"
#include "server/cluster/replica.h"
#include "server/flags.h"
#include "server/ops/log.h"
#include "server/ops/metrics_endpoint.h"
#include "server/rpc/address.h"
#include "server/rpc/service.h"
#include "server/store/postgres/postgres_store.h"
#include "server/store/sqlite_store.h"

namespace thalweg::server {
namespace {

// For short turns, beside those that compute. They mostly sleep.
constexpr int kSpareThreads = 6;

// How long solves have to save themselves at shutdown.
constexpr std::chrono::seconds kSaving(3);

// How long clients have to read their results at shutdown.
constexpr std::chrono::seconds kGrace(2);

constexpr std::chrono::milliseconds kLastJobs(300);

// Must precede every other thread, since threads inherit the mask.
sigset_t BlockExitSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);  // A file that may not grow is a full disk.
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

std::unique_ptr<grpc::Server> Listen(const std::string& address, const Access& access,
                                     const Limits& limits, OptimizerService& service, int& port) {
  // Never undone: after a large write, shutting the library down waits ten seconds for a poller.
  grpc_init();
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  builder.AddListeningPort(address, access.credentials(), &port);
  builder.SetMaxReceiveMessageSize(static_cast<int>(limits.max_message_size));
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

// It has no service but health and reflection, so it needs no TLS, which probes cannot speak.
std::unique_ptr<grpc::Server> ListenForProbes(const std::string& address, int& port) {
  grpc::ServerBuilder builder;
  builder.AddListeningPort(address, grpc::InsecureServerCredentials(), &port);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  return builder.BuildAndStart();
}

int Complain(absl::string_view message, int exit_status) {
  std::cerr << "thalweg-server: " << message << '\n';
  return exit_status;
}

absl::Status CheckFlags(const Flags& flags, const std::string& address, const Access& access) {
  THALWEG_RETURN_IF_ERROR(CheckListenAddress(address, flags.insecure || access.is_secure()));
  if (!flags.health_listen.empty()) {
    THALWEG_RETURN_IF_ERROR(CheckAddress("--health-listen", flags.health_listen, true));
  }
  if (!flags.metrics_listen.empty()) {
    THALWEG_RETURN_IF_ERROR(CheckAddress("--metrics-listen", flags.metrics_listen, false));
  }
  if (IsPostgresUrl(flags.state) || !absl::StrContains(flags.state, "://")) return absl::OkStatus();
  return absl::InvalidArgumentError("--state must be a folder or a postgres:// URL");
}

absl::StatusOr<std::unique_ptr<Store>> OpenStore(const Flags& flags) {
  if (!IsPostgresUrl(flags.state))
    return OpenSqliteStore(flags.state, flags.limits.max_stored_bytes);
  return OpenPostgresStore({.url = flags.state,
                            .bytes_per_owner = flags.limits.max_stored_bytes,
                            .connections = flags.store_connections,
                            .lease = Seconds(flags.lease)});
}

// A second signal ends the draining.
void AwaitExit(const sigset_t& signals, Seconds drain_time, Health& health) {
  int signal = 0;
  sigwait(&signals, &signal);
  Log(Level::kInfo, "shutting_down", "shutting down");
  health.Drain();
  const timespec patience = absl::ToTimespec(absl::Seconds(drain_time.count()));
  sigtimedwait(&signals, nullptr, &patience);
}

int Serve(const Flags& flags) {
  const sigset_t exit_signals = BlockExitSignals();
  KeepFreedMemory();
  ConfigureLog(flags.log_level, flags.log_format);

  const absl::StatusOr<Access> access = Access::Load(flags.access);
  if (!access.ok()) return Complain(access.status().message(), 2);
  std::optional<PrivateSocket> socket;
  const std::string address = flags.is_private ? socket.emplace().address() : flags.listen;
  if (const absl::Status status = CheckFlags(flags, address, *access); !status.ok()) {
    return Complain(status.message(), 2);
  }
  const auto opened = OpenStore(flags);
  if (!opened.ok()) {
    // A URL may hold a password.
    const std::string shown = IsPostgresUrl(flags.state) ? "postgres://..." : flags.state;
    return Complain(absl::StrCat("cannot use --state ", shown, ": ", opened.status().message()), 1);
  }
  Store& store = **opened;

  core::LimitThreads(flags.threads);
  BlobStore blobs(store, flags.limits.max_data_memory);
  WorkerPool quick(flags.threads + kSpareThreads);
  WorkerPool heavy(flags.threads);
  const Resources resources{flags.limits, store, blobs, quick, heavy, Seconds(flags.idle_time)};
  Registry registry(resources, Seconds(flags.retention));
  OptimizerService service(resources, *access, registry, Seconds(flags.heartbeat));
  int port = 0;
  const std::unique_ptr<grpc::Server> server =
      Listen(address, *access, flags.limits, service, port);
  if (!server) {
    return Complain(
        absl::StrCat("cannot listen on ", address, "; is it in use",
                     flags.access.tls_key.empty() ? "?" : ", or is the key not the certificate's?"),
        1);
  }
  std::string greeting = absl::StrCat("listening on ", WithPort(address, port), "\n");

  Health health;
  std::unique_ptr<grpc::Server> probes;
  if (!flags.health_listen.empty()) {
    probes = ListenForProbes(flags.health_listen, port);
    if (!probes) {
      return Complain(absl::StrCat("cannot listen on ", flags.health_listen, "; is it in use?"), 1);
    }
    absl::StrAppend(&greeting, "health on ", WithPort(flags.health_listen, port), "\n");
  }
  absl::StatusOr<std::unique_ptr<MetricsEndpoint>> metrics = nullptr;
  if (!flags.metrics_listen.empty()) {
    metrics =
        MetricsEndpoint::Start(flags.metrics_listen, health, [&] { return registry.TakeCensus(); });
    if (!metrics.ok()) return Complain(metrics.status().message(), 1);
    absl::StrAppend(&greeting, "metrics on ", WithPort(flags.metrics_listen, (*metrics)->port()),
                    "\n");
  }

  std::optional<Replica> replica;
  if (Cluster* const cluster = store.cluster()) {
    replica.emplace(store, *cluster, registry, health);
    Log(Level::kInfo, "joined", "joined the replicas", {{"replica", cluster->self()}});
  } else if (const absl::Status status = registry.TakeUpDetached(); !status.ok()) {
    Log(Level::kError, "not_taken_up",
        "cannot take up the detached solves: " + core::Describe(status));
  }
  health.ReportTo(*server);
  if (probes) health.ReportTo(*probes);
  if (flags.is_private) ExitWhenInputEnds();
  std::cout << greeting << std::flush;

  AwaitExit(exit_signals, Seconds(flags.drain_time), health);
  const bool retired = registry.ShutDown(kSaving);
  replica.reset();
  const auto now = std::chrono::system_clock::now();
  if (probes) probes->Shutdown(now);
  server->Shutdown(retired ? now + kGrace : now);
  if (!retired || !quick.WaitUntilIdle(kLastJobs) || !heavy.WaitUntilIdle(kLastJobs)) {
    // A thread may be inside a factorization. What is stored is whole at any moment.
    socket.reset();
    std::_Exit(0);
  }
  return 0;
}

int Run(const Flags& flags) {
  if (!flags.checks_health) return Serve(flags);
  const absl::Status status =
      CheckHealth(flags.health_listen.empty() ? flags.listen : flags.health_listen);
  return status.ok() ? 0 : Complain(status.message(), 1);
}

}  // namespace
}  // namespace thalweg::server

int main(int argc, char** argv) try {
  const auto parsed = thalweg::server::ParseFlags(argc, argv);
  const auto* flags = std::get_if<thalweg::server::Flags>(&parsed);
  return flags != nullptr ? thalweg::server::Run(*flags) : std::get<int>(parsed);
} catch (const std::exception& error) {
  std::cerr << "thalweg-server: " << error.what() << '\n';
  return 1;
}

#include <malloc.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <exception>
#include <functional>
#include <future>
#include <iostream>
#include <optional>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "core/data/parallel.h"
#include "core/runtime/refusal.h"
#include "server/cluster/replica.h"
#include "server/flags.h"
#include "server/ops/log.h"
#include "server/ops/metrics_endpoint.h"
#include "server/rpc/address.h"
#include "server/rpc/port.h"
#include "server/rpc/service.h"
#include "server/runtime/errors.h"
#include "server/session/retention.h"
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

// How often a server that stands by tries to get its folder.
constexpr std::chrono::milliseconds kBetweenTurns(50);

// From the end of draining to the exit, whatever happens.
constexpr std::chrono::seconds kLongestShutdown(8);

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
// next one pays for its pages again. But each thread keeps what it has freed, so that must be
// little beside the limit.
void KeepFreedMemory(std::int64_t max_memory) {
  const auto largest =
      static_cast<int>(std::clamp<std::int64_t>(max_memory / 2048, 128 << 10, 8 << 20));
  mallopt(M_MMAP_THRESHOLD, largest);
  mallopt(M_TRIM_THRESHOLD, 4 * largest);
}

// The kernel closes the owner's end of the pipe however the owner dies.
void ExitWhenInputEnds() {
  std::thread([] {
    for (char ignored = 0; read(STDIN_FILENO, &ignored, 1) > 0;) {
    }
    kill(getpid(), SIGTERM);
  }).detach();
}

// The usual soft limit of 1,024 is there for select(), which nothing here uses.
void RaiseLimitOnOpenFiles() {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
}

// Whether one of the signals comes in time.
bool AwaitSignal(const sigset_t& signals, Seconds patience) {
  const timespec time = absl::ToTimespec(absl::Seconds(patience.count()));
  return sigtimedwait(&signals, nullptr, &time) > 0;
}

// A thread may be inside a factorization, or waiting for a store that hangs. What is stored is
// whole at any moment, so neither has to be waited for.
void ExitAfter(Seconds time) {
  std::thread([time] {
    std::this_thread::sleep_for(time);
    std::_Exit(0);
  }).detach();
}

std::string Greeting(const std::string& address) { return "listening on " + address + "\n"; }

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
  // The other ways to name a database must not make a folder, whose name would show the password.
  const std::string first_name = flags.state.substr(0, flags.state.find('/'));
  if (IsPostgresUrl(flags.state) || first_name.find_first_of("=:@") == std::string::npos) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      "--state must be a folder or a postgres:// URL, such as postgres://USER:PASSWORD@HOST/NAME; "
      "write ./ before a folder whose name has =, : or @");
}

absl::StatusOr<std::unique_ptr<Store>> OpenStore(const Flags& flags) {
  if (!IsPostgresUrl(flags.state))
    return OpenSqliteStore(flags.state, flags.limits.max_stored_bytes);
  return OpenPostgresStore({.url = flags.state,
                            .bytes_per_owner = flags.limits.max_stored_bytes,
                            .connections = flags.store_connections,
                            .lease = Seconds(flags.lease)});
}

// A database that does not answer takes a while to give up on, and a signal need not wait for that.
absl::StatusOr<std::unique_ptr<Store>> OpenStoreOrExit(const Flags& flags,
                                                       const sigset_t& signals) {
  auto opening = std::async(std::launch::async, OpenStore, std::cref(flags));
  while (opening.wait_for(std::chrono::milliseconds(200)) != std::future_status::ready) {
    if (AwaitSignal(signals, Seconds(0))) std::_Exit(0);
  }
  return opening.get();
}

// With --keep, the server of another program may have the folder. Its socket is at `address` too,
// so this one's client is served there until that program ends, and then reconnects to this one.
absl::StatusOr<std::unique_ptr<Store>> OpenStoreInTurn(const Flags& flags,
                                                       const std::string& address,
                                                       const sigset_t& signals) {
  absl::StatusOr<std::unique_ptr<Store>> store = OpenStore(flags);
  if (absl::IsAlreadyExists(store.status())) std::cout << Greeting(address) << std::flush;
  while (absl::IsAlreadyExists(store.status())) {
    if (AwaitSignal(signals, kBetweenTurns)) std::_Exit(0);
    store = OpenStore(flags);
  }
  return store;
}

void AwaitExit(const sigset_t& signals, Seconds drain_time, Health& health) {
  int signal = 0;
  sigwait(&signals, &signal);
  Log(Level::kInfo, "shutting_down", "shutting down");
  health.Drain();
  AwaitSignal(signals, drain_time);  // A second signal ends the draining.
  ExitAfter(kLongestShutdown);
}

int Serve(const Flags& flags) {
  const sigset_t exit_signals = BlockExitSignals();
  KeepFreedMemory(flags.limits.max_memory);
  RaiseLimitOnOpenFiles();
  ConfigureLog(flags.log_level, flags.log_format);

  Access access;
  if (const absl::Status status = access.Load(flags.access, flags.insecure || flags.is_private);
      !status.ok()) {
    return Complain(status.message(), 2);
  }
  std::optional<PrivateSocket> socket;
  std::string address = flags.listen;
  if (flags.is_private) {
    address = flags.keep.empty() ? socket.emplace().address() : MoveInto(flags.keep);
    ExitWhenInputEnds();
  }
  if (const absl::Status status = CheckFlags(flags, address, access); !status.ok()) {
    return Complain(status.message(), 2);
  }
  const auto opened = flags.is_private ? OpenStoreInTurn(flags, address, exit_signals)
                                       : OpenStoreOrExit(flags, exit_signals);
  if (!opened.ok()) {
    // A URL may hold a password.
    const std::string state = IsPostgresUrl(flags.state) ? "postgres://..." : flags.state;
    const std::string shown = flags.keep.empty() ? "--state " + state : flags.keep;
    return Complain(absl::StrCat("cannot use ", shown, ": ", ForOperator(opened.status())), 1);
  }
  Store& store = **opened;
  Health health;
  store.OnDamage([&](const absl::Status& damage) {
    Log(Level::kError, "store_damaged", ForOperator(damage));
    health.SetStoreUsable(false);
  });

  core::LimitThreads(flags.threads);
  BlobStore blobs(store, flags.limits.max_data_memory);
  MemoryBudget memory(flags.limits.max_memory, blobs);
  WorkerPool quick(flags.threads + kSpareThreads);
  WorkerPool heavy(flags.threads);
  const Resources resources{
      flags.limits, store, blobs, memory, quick, heavy, Seconds(flags.idle_time)};
  Registry registry(resources);
  const Retention retention(store, {Seconds(flags.retention), Seconds(flags.named_retention)},
                            std::bind_front(&Registry::IsResident, &registry));
  OptimizerService service(resources, access, registry, Seconds(flags.heartbeat));
  absl::StatusOr<Port> calls = Port::OpenForCalls(address, access, flags.limits, service);
  if (!calls.ok()) return Complain(calls.status().message(), 1);
  std::string greeting = Greeting(calls->acceptor->address());

  std::optional<Port> probes;
  if (!flags.health_listen.empty()) {
    absl::StatusOr<Port> port = Port::OpenForProbes(flags.health_listen);
    if (!port.ok()) return Complain(port.status().message(), 1);
    absl::StrAppend(&greeting, "health on ", port->acceptor->address(), "\n");
    probes = *std::move(port);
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
  } else if (const absl::Status status = registry.TakeUpDetached(); !status.ok()) {
    Log(Level::kError, "not_taken_up",
        "cannot take up the detached solves: " + core::Describe(status));
  }
  health.ReportTo(*calls->server);
  if (probes) health.ReportTo(*probes->server);
  std::cout << greeting << std::flush;

  AwaitExit(exit_signals, Seconds(flags.drain_time), health);
  const bool retired = registry.ShutDown(kSaving);
  replica.reset();
  const auto now = std::chrono::system_clock::now();
  if (probes) probes->Close(now);
  calls->Close(retired ? now + kGrace : now);
  if (!retired || !quick.WaitUntilIdle(kLastJobs) || !heavy.WaitUntilIdle(kLastJobs)) {
    socket.reset();
    std::_Exit(0);  // as in ExitAfter()
  }
  if (!flags.keep.empty()) DropUnusedUploads(store);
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

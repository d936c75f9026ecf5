#include "server/rpc/acceptor.h"

#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <filesystem>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "server/ops/guard.h"
#include "server/ops/log.h"
#include "server/runtime/clock.h"
#include "server/runtime/descriptor.h"

namespace thalweg::server {

namespace {

constexpr std::chrono::milliseconds kAcceptPause(50);

// Unacknowledged data ends a connection after this long, so a heartbeat finds a vanished client.
constexpr int kUnacknowledgedMilliseconds = 20'000;

absl::Status SystemError() {
  return errno == EADDRINUSE ? absl::AlreadyExistsError("it is in use")
                             : absl::UnavailableError(std::generic_category().message(errno));
}

void SetOption(int socket, int level, int name, int value) {
  setsockopt(socket, level, name, &value, sizeof value);
}

// Returns the socket. Its connections inherit its options.
absl::StatusOr<int> ListenOn(const sockaddr* address, socklen_t size) {
  const int socket = ::socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (socket < 0) return SystemError();
  if (address->sa_family == AF_INET6) SetOption(socket, IPPROTO_IPV6, IPV6_V6ONLY, 0);
  if (address->sa_family != AF_UNIX) {
    SetOption(socket, SOL_SOCKET, SO_REUSEADDR, 1);
    SetOption(socket, IPPROTO_TCP, TCP_NODELAY, 1);
    SetOption(socket, IPPROTO_TCP, TCP_USER_TIMEOUT, kUnacknowledgedMilliseconds);
  }
  if (bind(socket, address, size) == 0 && listen(socket, SOMAXCONN) == 0) return socket;
  absl::Status status = SystemError();
  close(socket);
  return status;
}

// Whether a server listens there. One that was killed leaves a socket that refuses connections.
bool IsLive(const sockaddr* address, socklen_t size) {
  const Descriptor probe(socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  return connect(probe.number(), address, size) == 0 || errno != ECONNREFUSED;
}

// Either wildcard stands for both families, and localhost needs no /etc/hosts.
std::vector<std::string> NamesOf(absl::string_view host) {
  host = absl::StripSuffix(absl::StripPrefix(host, "["), "]");
  if (host == "0.0.0.0" || host == "::") return {"::", "0.0.0.0"};
  if (host == "localhost") return {"127.0.0.1", "::1"};
  return {std::string(host)};
}

// IPv4 and IPv6 keep it in the same place.
in_port_t& PortOf(sockaddr* address) { return reinterpret_cast<sockaddr_in*>(address)->sin_port; }

// A new descriptor gets the lowest free number, so that number says how many are in use.
bool HasDescriptors(int any, int spared) {
  const Descriptor lowest(fcntl(any, F_DUPFD_CLOEXEC, 0));
  const std::int64_t limit = sysconf(_SC_OPEN_MAX);
  return lowest.number() >= 0 && lowest.number() < std::max(limit - spared, limit / 2);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Acceptor>> Acceptor::Bind(const std::string& address) {
  std::unique_ptr<Acceptor> acceptor(new Acceptor(address));
  absl::string_view path = address;
  const std::size_t colon = address.rfind(':');
  const absl::Status status =
      absl::ConsumePrefix(&path, "unix:")
          ? acceptor->BindPath(std::string(absl::StripPrefix(path, "//")))
          : acceptor->BindPort(address.substr(0, colon), address.substr(colon + 1));
  if (status.ok()) return acceptor;
  return absl::UnavailableError(absl::StrCat("cannot listen on ", address, ": ", status.message()));
}

absl::Status Acceptor::BindPath(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
  if (path.empty() || path.size() >= sizeof address.sun_path) {
    return absl::InvalidArgumentError("a socket's path has 1 to 107 bytes");
  }
  path.copy(address.sun_path, path.size());
  const auto* const generic = reinterpret_cast<sockaddr*>(&address);
  std::error_code ignored;
  if (std::filesystem::is_socket(path, ignored) && !IsLive(generic, sizeof address)) {
    unlink(path.c_str());
  }
  const absl::StatusOr<int> socket = ListenOn(generic, sizeof address);
  if (!socket.ok()) return socket.status();
  sockets_.push_back(*socket);
  path_ = path;
  return absl::OkStatus();
}

// It takes every address of the host that this machine has, all on one port.
absl::Status Acceptor::BindPort(const std::string& host, const std::string& port) {
  absl::Status status;
  in_port_t bound = 0;
  for (const std::string& name : NamesOf(host)) {
    addrinfo hints{};
    hints.ai_socktype = SOCK_STREAM;
    addrinfo* found = nullptr;
    if (const int error = getaddrinfo(name.c_str(), port.c_str(), &hints, &found); error != 0) {
      status = absl::UnavailableError(gai_strerror(error));
    }
    const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(found, freeaddrinfo);
    for (addrinfo* entry = found; entry != nullptr; entry = entry->ai_next) {
      if (bound != 0) PortOf(entry->ai_addr) = bound;
      const absl::StatusOr<int> socket = ListenOn(entry->ai_addr, entry->ai_addrlen);
      if (absl::IsAlreadyExists(socket.status()) && sockets_.empty()) return socket.status();
      status = socket.status();
      if (!socket.ok()) continue;
      sockets_.push_back(*socket);
      getsockname(*socket, entry->ai_addr, &entry->ai_addrlen);
      bound = PortOf(entry->ai_addr);
    }
    if (name == "::" && !sockets_.empty()) break;  // It serves IPv4 too.
  }
  address_ = absl::StrCat(host, ":", ntohs(bound));
  return sockets_.empty() ? status : absl::OkStatus();
}

Acceptor::~Acceptor() {
  // Once the socket refuses connections, the path may be another server's.
  if (!path_.empty()) unlink(path_.c_str());
  thread_.request_stop();
  for (const int socket : sockets_) shutdown(socket, SHUT_RDWR);  // which ends the poll()
  thread_ = {};
  for (const int socket : sockets_) close(socket);
}

void Acceptor::Start(Handler handler, int spared) {
  thread_ = std::jthread([this, spared, own = std::move(handler)](const std::stop_token& stop) {
    while (!Guard([&] { Accept(stop, own, spared); }).ok()) Sleep(stop, kAcceptPause);
  });
}

void Acceptor::Accept(const std::stop_token& stop, const Handler& handler, int spared) const {
  std::vector<pollfd> watched;
  watched.reserve(sockets_.size());
  for (const int socket : sockets_)
    watched.push_back({.fd = socket, .events = POLLIN, .revents = 0});
  for (Time next_warning; !stop.stop_requested();) {
    poll(watched.data(), watched.size(), -1);
    for (const pollfd& socket : watched) {
      if (socket.revents == 0) continue;
      const bool has_room = HasDescriptors(socket.fd, spared);
      const int connection =
          has_room ? accept4(socket.fd, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC) : -1;
      if (connection >= 0) {
        handler(socket.fd, connection);
        continue;
      }
      if (!has_room && Clock::now() >= next_warning) {
        Log(Level::kWarning, "out_of_descriptors",
            "new connections wait, because the limit on open files is nearly reached");
        next_warning = Clock::now() + std::chrono::minutes(1);
      }
      Sleep(stop, kAcceptPause);
    }
  }
}

}  // namespace thalweg::server

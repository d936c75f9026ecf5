#include "server/rpc/local_users.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <linux/inet_diag.h>
#include <linux/netlink.h>
#include <linux/sock_diag.h>
#include <netinet/in.h>

#include <cstring>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "server/rpc/caller.h"
#include "server/runtime/descriptor.h"

namespace thalweg::server {

namespace {

// gRPC may begin to serve a call for a while after its connection has been closed.
constexpr std::chrono::minutes kLastCalls(1);

// Asks the kernel about the socket at `host` and `port` that is connected to `server`.
std::optional<uid_t> OwnerOfClient(const sockaddr_storage& server, const std::string& host,
                                   int port) {
  struct {
    nlmsghdr header;
    inet_diag_req_v2 body;
  } request{};
  request.header.nlmsg_len = sizeof request;
  request.header.nlmsg_type = SOCK_DIAG_BY_FAMILY;
  request.header.nlmsg_flags = NLM_F_REQUEST;
  request.body.sdiag_family = static_cast<std::uint8_t>(server.ss_family);
  request.body.sdiag_protocol = IPPROTO_TCP;
  inet_diag_sockid& id = request.body.id;
  id.idiag_cookie[0] = id.idiag_cookie[1] = INET_DIAG_NOCOOKIE;
  id.idiag_sport = htons(static_cast<std::uint16_t>(port));
  if (inet_pton(server.ss_family, host.c_str(), id.idiag_src) != 1) return std::nullopt;
  const auto& ipv4 = reinterpret_cast<const sockaddr_in&>(server);
  id.idiag_dport = ipv4.sin_port;  // IPv6 keeps it in the same place.
  if (server.ss_family == AF_INET) {
    id.idiag_dst[0] = ipv4.sin_addr.s_addr;
  } else {
    std::memcpy(id.idiag_dst, &reinterpret_cast<const sockaddr_in6&>(server).sin6_addr,
                sizeof id.idiag_dst);
  }

  struct {
    nlmsghdr header;
    inet_diag_msg body;
  } reply{};
  const Descriptor kernel(socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_SOCK_DIAG));
  const bool is_found = send(kernel.number(), &request, sizeof request, 0) > 0 &&
                        recv(kernel.number(), &reply, sizeof reply, 0) == sizeof reply &&
                        reply.header.nlmsg_type == SOCK_DIAG_BY_FAMILY;
  // A socket that its program has closed has no inode, and seems to be root's. If it is gone
  // altogether, the kernel may answer with a listener on its port.
  if (!is_found || reply.body.idiag_inode == 0 || reply.body.id.idiag_dport != id.idiag_dport) {
    return std::nullopt;
  }
  return reply.body.idiag_uid;
}

}  // namespace

void LocalUsers::NoteLoopback(int connection) {
  sockaddr_storage address{};
  socklen_t size = sizeof address;
  if (getsockname(connection, reinterpret_cast<sockaddr*>(&address), &size) != 0) return;
  const ScopedLock lock(mutex_);
  addresses_[address.ss_family] = address;
}

int LocalUsers::NoteSocket(int connection) {
  const Descriptor accepted(connection);
  ucred peer{};
  socklen_t size = sizeof peer;
  if (getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return -1;
  const ScopedLock lock(mutex_);
  int descriptor = fcntl(connection, F_DUPFD_CLOEXEC, 0);
  while (descriptor >= 0 && !IsFreeFor(descriptor, peer.uid)) {
    close(descriptor);
    descriptor = fcntl(connection, F_DUPFD_CLOEXEC, descriptor + 1);
  }
  if (descriptor >= 0) uses_[descriptor] = {peer.uid};
  return descriptor;
}

// For a descriptor that has just been found closed.
bool LocalUsers::IsFreeFor(int descriptor, uid_t owner) {
  const auto found = uses_.find(descriptor);
  if (found == uses_.end() || found->second.owner == owner) return true;
  const Time now = Clock::now();
  std::optional<Time>& since = found->second.closed_since;
  return now > since.emplace(since.value_or(now)) + kLastCalls;
}

std::optional<uid_t> LocalUsers::OwnerOf(const std::string& peer) const {
  absl::string_view host = peer;
  const std::size_t colon = host.rfind(':');
  int number = 0;
  if (colon == std::string::npos || !absl::SimpleAtoi(host.substr(colon + 1), &number)) {
    return std::nullopt;
  }
  host = host.substr(0, colon);
  ScopedLock lock(mutex_);
  if (host == "fd") {
    const auto found = uses_.find(number);
    return found != uses_.end() ? std::optional(found->second.owner) : std::nullopt;
  }
  const auto found = addresses_.find(absl::ConsumePrefix(&host, "ipv4:") ? AF_INET : AF_INET6);
  if (found == addresses_.end()) return std::nullopt;
  const sockaddr_storage server = found->second;
  lock.Unlock();
  return OwnerOfClient(server, absl::StrReplaceAll(host, {{"ipv6:%5B", ""}, {"%5D", ""}}), number);
}

absl::StatusOr<std::string> LocalUsers::Identify(const std::string& peer) const {
  const std::optional<uid_t> owner = OwnerOf(peer);
  if (!owner) {
    return Unauthenticated(
        "the server cannot tell which user of its machine has made this connection; it needs "
        "--tokens, or --insecure to take everyone for one user");
  }
  return *owner == geteuid() ? "" : absl::StrCat("uid:", *owner);
}

}  // namespace thalweg::server

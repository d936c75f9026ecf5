#ifndef THALWEG_SERVER_RPC_LOCAL_USERS_H_
#define THALWEG_SERVER_RPC_LOCAL_USERS_H_

#include <sys/socket.h>

#include <map>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "server/runtime/clock.h"
#include "server/runtime/mutex.h"

namespace thalweg::server {

// Tells the Unix users of this machine apart, by who owns the far end of a connection. For any
// thread.
class LocalUsers {
 public:
  // One of these two sees each connection before gRPC does. The second is for a Unix socket, which
  // gRPC is to know by the descriptor that it returns. With -1 the connection is closed.
  void NoteLoopback(int connection);
  int NoteSocket(int connection);

  // `peer` is what gRPC calls the far end. The server's own user has the empty name, and any other
  // is "uid:" and their number.
  absl::StatusOr<std::string> Identify(const std::string& peer) const;

 private:
  // The latest use of a descriptor.
  struct Use {
    uid_t owner = 0;
    std::optional<Time> closed_since{};
  };

  bool IsFreeFor(int descriptor, uid_t owner) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  std::optional<uid_t> OwnerOf(const std::string& peer) const;

  mutable Mutex mutex_;
  std::map<sa_family_t, sockaddr_storage> addresses_ ABSL_GUARDED_BY(mutex_);  // the server's
  std::map<int, Use> uses_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RPC_LOCAL_USERS_H_

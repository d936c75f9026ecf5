#ifndef THALWEG_SERVER_SESSION_COMMAND_H_
#define THALWEG_SERVER_SESSION_COMMAND_H_

#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "server/cluster/replica_message.pb.h"
#include "server/runtime/listener.h"

namespace thalweg::server {

namespace command {

// The stream that answers the queries and gets every event.
struct Attach {
  std::shared_ptr<Listener> listener;
  std::optional<v1::SolveRequest> request{};  // creates the solve unless it exists
  bool request_id_is_invented = false;        // These three came beside it.
  std::string labels{};
  std::vector<std::string> conventions{};
  std::int64_t events_seen = 0;
  std::optional<v1::Stopping> resume{};
  std::optional<std::int64_t> report_every{};
  bool no_oracles = false;
  bool leaves = false;
  bool acknowledges = true;  // Otherwise an event counts as seen once it is written.
  std::string client_id{};
  bool rechecks = false;  // These three are as in the protocol's ClientMessage.
  bool wants_best = false;
  std::optional<v1::Lessons> lessons{};
};
struct Watch {
  std::shared_ptr<Listener> listener;
  bool cancels = false;
};
struct Delete {
  std::shared_ptr<Listener> listener;
};
// A stream that answers for one shard.
struct Join {
  std::shared_ptr<Listener> listener;
  int shard = 0;
};
struct TakeUp {};  // a detached solve that no server runs

}  // namespace command

// What brings someone to a session.
using Command = std::variant<command::Attach, command::Watch, command::Delete, command::Join,
                             command::TakeUp, stored::ReplicaMessage>;

// Null if it has none.
inline std::shared_ptr<Listener> ListenerOf(const Command& command) {
  return std::visit(
      [](const auto& kind) -> std::shared_ptr<Listener> {
        if constexpr (requires { kind.listener; }) return kind.listener;
        return nullptr;
      },
      command);
}

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_COMMAND_H_

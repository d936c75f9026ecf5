#ifndef THALWEG_SERVER_SESSION_FOLLOWERS_H_
#define THALWEG_SERVER_SESSION_FOLLOWERS_H_

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "server/runtime/clock.h"
#include "server/session/command.h"
#include "server/session/recheck.h"

namespace thalweg::server {

// The calls that follow one solve, other than the workers of its shards. At most one of them is
// the client, and each is dismissed at most once.
class Followers {
 public:
  // A client that has yet to show that it has the solve's functions.
  struct Probation {
    Recheck recheck;
    std::optional<std::int64_t> report_every;
    bool is_greeted = false;
    bool is_asked = false;
  };

  struct Client {
    std::shared_ptr<Listener> listener;
    std::string id{};
    bool acknowledges = true;
    bool wants_best = false;
    bool wants_lessons = false;
    bool lacks_labels = false;
    bool has_best = false;  // the latest
    Time next_best{};
    bool awaits_word = false;  // on whether to go on with its query
    bool is_mute = false;      // Its input has ended.
    std::optional<Probation> probation{};
  };

  explicit Followers(Notices& notices) : notices_(notices) {}

  // Null if there is none, or if `listener` is not it.
  Client* client() { return client_ ? &*client_ : nullptr; }
  Client* AsClient(const Listener& listener);

  bool has_client() const { return client_.has_value(); }
  bool has_client_on_probation() const { return client_ && client_->probation; }
  bool has_onlookers() const { return !watchers_.empty() || !deferred_.empty(); }
  bool has_deleters() const { return !deleters_.empty(); }
  bool has_canceller() const;

  // What the present client is told when the one with this id takes its place.
  absl::Status Displacement(const std::string& client_id) const;

  void Add(Client client);
  void Add(command::Watch watch);
  void Add(command::Delete command) { deleters_.emplace_back(std::move(command)); }

  // Commands wait here until the solve is loaded.
  void Defer(Command command) { deferred_.push_back(std::move(command)); }
  void DeferDeleters();
  std::vector<Command> TakeDeferred() { return std::exchange(deferred_, {}); }

  // For a watcher or a deferred command whose call has ended.
  void Forget(const Listener& listener);

  void WakeClient();
  void WakeWatchers();
  void DismissClient(const absl::Status& status);
  void DismissWatchers(const absl::Status& status) { Dismiss(watchers_, status); }
  void DismissDeleters(const absl::Status& status) { Dismiss(deleters_, status); }
  void DismissDeferred(const absl::Status& status) { Dismiss(deferred_, status); }

 private:
  void Dismiss(std::vector<Command>& commands, const absl::Status& status);

  Notices& notices_;
  std::optional<Client> client_;
  std::vector<Command> watchers_;
  std::vector<Command> deleters_;
  std::vector<Command> deferred_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_FOLLOWERS_H_

#ifndef THALWEG_SERVER_SESSION_SESSION_H_
#define THALWEG_SERVER_SESSION_SESSION_H_

#include <functional>
#include <memory>
#include <optional>

#include "absl/functional/function_ref.h"
#include "server/runtime/mutex.h"
#include "server/session/session_state.h"

namespace thalweg::server {

// One solve and all who follow it. For any thread.
//
// Callers only change its state under the lock, and never wait. After each change it asks NextJob()
// what to do, and queues a turn for that on a pool; only a brief turn that follows an answer runs
// on the thread that brought it. At most one turn is under way, so a session that waits holds no
// thread. It starts out knowing only its key, and its first turn looks in the store. In a cluster,
// each replica through which someone follows the solve has a Session for it, and the one that holds
// the lease runs it.
class Session final : public std::enable_shared_from_this<Session> {
 public:
  // `on_retired` is called once it has left nothing to do and no one to serve.
  Session(const Resources& resources, Key key, bool may_be_stored,
          std::function<void(Session&)> on_retired);

  const Key& key() const { return key_; }

  // False if it has retired. Then `command` is untouched, and is for a new Session.
  bool Submit(Command& command);

  // For the attached listener, and the first three also for a worker. Ignored from any other.
  bool Next(const Listener& from, v1::ServerMessage& message);
  absl::Status Answer(const Listener& from, v1::Answer answer);
  void Acknowledge(const Listener& from, std::int64_t events_seen);
  absl::Status AnswerInPart(const Listener& from, v1::PartialAnswer part);
  void Stop(const Listener& from, core::Halt halt);
  void EndOfInput(const Listener& from);

  void Leave(const Listener& listener);

  // Both are empty until there is a solve to show. The second adds its course or its outcome, and
  // so counts as reading the result.
  std::optional<v1::SessionInfo> Summary();
  std::optional<v1::SessionInfo> Describe(bool is_repeated = false);

  // The summary of a solve that is being set up, and so is not in the store yet.
  std::optional<v1::SessionInfo> Forecast();

  // UNSPECIFIED unless this server runs it.
  v1::SessionInfo::State State();

  // Has it check that its lease was not taken while the replica's term had run out.
  void DoubtLease();

  // About ten times a second, for all that depends on time.
  void Tick();

  // Saves the solve if that is of use, and otherwise cancels it. Then it retires.
  void Close();

 private:
  enum class Phase : std::uint8_t { kIdle, kQueued, kQueuedAsHeavy, kRunning, kRetired };

  // Makes the change under the lock and schedules what it calls for. Then it tells the listeners.
  // Once the session has retired, it does nothing and returns false.
  bool Update(absl::FunctionRef<void(SessionState&)> change) ABSL_LOCKS_EXCLUDED(mutex_);
  void Schedule() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Work(Job job) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void PressStop(Time now) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void AbandonTurn() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const Key key_;
  const std::function<void(Session&)> on_retired_;

  Mutex mutex_;
  Phase phase_ ABSL_GUARDED_BY(mutex_) = Phase::kIdle;
  std::uint64_t ticks_ ABSL_GUARDED_BY(mutex_) = 0;
  SessionState state_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_SESSION_H_

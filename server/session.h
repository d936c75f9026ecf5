#ifndef THALWEG_SERVER_SESSION_H_
#define THALWEG_SERVER_SESSION_H_

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "core/halt.h"
#include "server/errors.h"
#include "server/event_log.h"
#include "server/host.h"
#include "server/listener.h"
#include "server/runner.h"

namespace thalweg::server {

// One solve and all who follow it. For any thread.
//
// Callers only change its state under the lock, and never wait. Whatever takes time is a turn on a
// pool, which works on the Runner without the lock. At most one turn is under way, so a session
// that waits holds no thread. It starts out knowing only its key, and its first turn looks in the
// store.
class Session final : public std::enable_shared_from_this<Session> {
 public:
  // The stream that answers the queries and gets every event.
  struct Attach {
    std::shared_ptr<Listener> listener;
    std::optional<v1::SolveRequest> request{};  // creates the solve unless it exists
    std::int64_t events_seen = 0;
    std::optional<v1::Stopping> resume{};
    std::optional<std::int64_t> report_every{};
    bool no_oracles = false;
    bool acknowledges = true;  // Otherwise an event counts as seen once it is written.
  };
  struct Watch {
    std::shared_ptr<Listener> listener;
    bool cancels = false;
  };
  struct Delete {
    std::shared_ptr<Listener> listener;
  };
  struct TakeUp {};  // a detached solve, after a restart
  using Command = std::variant<Attach, Watch, Delete, TakeUp>;

  // `on_retired` is called once it has left nothing to do and no one to serve.
  Session(const Host& host, Key key, bool may_be_stored, std::function<void(Session&)> on_retired);

  const Key& key() const { return key_; }

  // False if it has retired. Then `command` is untouched, and is for a new Session.
  bool Submit(Command& command);

  // For the attached listener; ignored from any other.
  bool Next(const Listener& from, v1::ServerMessage& message);
  absl::Status Answer(const Listener& from, v1::Answer answer);
  void Acknowledge(const Listener& from, std::int64_t events_seen);
  void Stop(const Listener& from, core::Halt halt);
  void EndOfInput(const Listener& from);

  void Leave(const Listener& listener);

  // Empty until the solve has opened.
  std::optional<v1::SessionInfo> Describe(bool with_outcome);

  // About ten times a second, for all that depends on time.
  void Tick();

  // Saves the solve if that is of use, and otherwise cancels it. Then it retires.
  void Close();

 private:
  class Lock;
  enum class Phase : std::uint8_t { kIdle, kQueued, kRunning, kRetired };
  enum class Job : std::uint8_t { kNone, kLoad, kErase, kResume, kCompute, kSave, kRelease };

  // All of these need the lock. Those that take it may release it for a while.
  void Apply(Attach attach, Lock& lock);
  void Apply(Watch watch, Lock& lock);
  void Apply(Delete command, Lock& lock);
  void Apply(TakeUp command, Lock& lock);
  void RequestStop(core::Halt halt);
  void Unlink(const absl::Status& status, Lock& lock);
  void Depart(Lock& lock);
  void Fail(const absl::Status& status, Lock& lock);
  void Publish(Runner::Output output, Lock& lock);
  void Abandon(Lock& lock);
  void EndWithFallback(Lock& lock);
  void Wake(Lock& lock);
  void WakeWatchers(Lock& lock);
  void Settle(Lock& lock);
  Job NextJob() const;
  v1::SessionInfo Info() const;
  Recorder::Snapshot Snapshot() const;
  bool finished() const { return log_.result() != nullptr; }
  // A result that a restart could take back is not shown yet.
  bool withholds() const {
    return finished() && durable_ && changed_ && !save_failed_ && host_.store.persistent();
  }
  bool wanted() const { return !closing_ && (link_ != nullptr || info_.detached()); }

  void TakeTurn();
  void Load(Lock& lock);
  void Erase(Lock& lock);
  void Resume(Lock& lock);
  void Release(Lock& lock);
  bool Compute(Lock& lock);
  void Save(bool checkpoint, Lock& lock);

  const Host& host_;
  const Key key_;
  const std::function<void(Session&)> on_retired_;

  std::mutex mutex_;  // guards all that follows
  Phase phase_ = Phase::kIdle;
  std::shared_ptr<Runner> runner_;  // Only a turn may use it while there is one.
  bool heavy_ = false;              // The last turn took long, or left more to compute.
  bool queued_as_heavy_ = false;
  std::optional<core::Clock::time_point> computing_since_;
  std::uint64_t ticks_ = 0;
  core::Clock::time_point last_active_ = core::Clock::now();

  bool submitted_ = false;  // It cannot retire before its first command.
  bool loaded_;
  std::vector<Command> waiting_;  // for that
  bool exists_ = false;
  bool durable_ = false;
  bool changed_ = false;   // since the last snapshot was stored
  bool departed_ = false;  // The stored state may not say yet that it has no client.
  bool save_soon_ = false;
  bool releases_ = false;  // It has been idle for long.
  bool closing_ = false;
  absl::Status failure_;  // that keeps it from going on

  v1::SessionInfo info_;
  stored::Head head_;
  EventLog log_;
  std::optional<Engine::Query> query_;
  JournalEntry answer_;  // to that, until a turn takes it
  std::uint64_t last_query_ = 0;
  std::optional<v1::Stopping> resume_;
  std::optional<core::Halt> stop_;
  core::Clock::time_point stop_time_;
  std::optional<v1::Result> fallback_;  // for a stop that the turn does not heed
  std::string unsaved_notice_;
  bool save_failed_ = false;
  bool retries_save_ = false;
  core::Clock::time_point last_save_;

  std::shared_ptr<Listener> link_;
  bool link_acknowledges_ = true;
  bool link_is_mute_ = false;
  bool query_sent_ = false;
  std::vector<std::shared_ptr<Listener>> watchers_;
  std::vector<std::shared_ptr<Listener>> deleters_;
};

// Holds the session's mutex. On release it schedules whatever the change calls for, and then makes
// the calls that must not be made under the mutex.
class Session::Lock {
 public:
  explicit Lock(Session& session) : session_(session), lock_(session.mutex_) {}
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;
  ~Lock() {
    session_.Settle(*this);
    Release();
  }

  void Later(std::function<void()> call) { later_.push_back(std::move(call)); }

  template <class Work>
  absl::Status Without(const Work& work) {
    Release();
    absl::Status status = Guard(work);
    lock_.lock();
    return status;
  }

 private:
  void Release() {
    lock_.unlock();
    for (const auto& call : std::exchange(later_, {})) call();
  }

  Session& session_;
  std::unique_lock<std::mutex> lock_;
  std::vector<std::function<void()>> later_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_H_

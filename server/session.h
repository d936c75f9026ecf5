#ifndef THALWEG_SERVER_SESSION_H_
#define THALWEG_SERVER_SESSION_H_

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "absl/functional/function_ref.h"
#include "server/errors.h"
#include "server/host.h"
#include "server/letter.pb.h"
#include "server/listener.h"
#include "server/runner.h"
#include "server/session_state.h"

namespace thalweg::server {

// One solve and all who follow it. For any thread.
//
// Callers only change its state under the lock, and never wait. Whatever takes time is a turn on a
// pool, which works on the Runner without the lock; only a brief one that follows an answer runs on
// the thread that brought it. At most one turn is under way, so a session
// that waits holds no thread. It starts out knowing only its key, and its first turn looks in the
// store. In a cluster, each replica through which someone follows the solve has a Session for it,
// and the one that holds the lease runs it.
class Session final : public std::enable_shared_from_this<Session>, private SessionState {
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
    std::string client_id{};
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
  using Command = std::variant<Attach, Watch, Delete, Join, TakeUp, stored::Letter>;

  // `on_retired` is called once it has left nothing to do and no one to serve.
  Session(const Host& host, Key key, bool may_be_stored, std::function<void(Session&)> on_retired);

  const Key& key() const { return key_; }

  // False if it has retired. Then `command` is untouched, and is for a new Session.
  bool Submit(Command& command);

  // For the attached listener, and the first three also for a worker. Ignored from any other.
  bool Next(const Listener& from, v1::ServerMessage& message);
  absl::Status Answer(const Listener& from, v1::Answer answer);
  void Acknowledge(const Listener& from, std::int64_t events_seen);
  void Stop(const Listener& from, core::Halt halt);
  void EndOfInput(const Listener& from);

  void Leave(const Listener& listener);

  // Empty until the solve has opened.
  std::optional<v1::SessionInfo> Describe(bool with_outcome);

  // UNSPECIFIED unless this server runs it.
  v1::SessionInfo::State State();

  // Has it check that its lease was not taken while the replica's term had run out.
  void DoubtLease();

  // About ten times a second, for all that depends on time.
  void Tick();

  // Saves the solve if that is of use, and otherwise cancels it. Then it retires.
  void Close();

 private:
  class Lock;
  enum class Phase : std::uint8_t { kIdle, kQueued, kRunning, kRetired };
  enum class Job : std::uint8_t {
    kNone,
    kLoad,
    kConfirmLease,
    kErase,
    kResume,
    kCompute,
    kSave,
    kRelease,
    kVacate,
  };

  static std::shared_ptr<Listener> ListenerOf(const Command& command);

  // All of these need the lock. Those that take it and may wait release it meanwhile.

  // session.cc
  void Apply(Command command, Lock& lock);
  void Apply(Attach attach, Lock& lock);
  void Apply(Watch watch, Lock& lock);
  void Apply(Delete command, Lock& lock);
  void Apply(TakeUp command, Lock& lock);
  absl::Status Vet(const Attach& attach) const;
  absl::Status Displacement(const std::string& client_id) const;
  void CloseQuery(v1::Answer answer);
  void RequestStop(core::Halt halt);
  void Cancel() { RequestStop({core::StopReason::kCancelled, "the solve was cancelled"}); }
  void Unlink(const absl::Status& status, Lock& lock);
  void Depart(Lock& lock);
  void DismissFollowers(const absl::Status& status, Lock& lock);
  void DismissAll(const absl::Status& status, Lock& lock);
  void WakeWatchers(Lock& lock);
  v1::SessionInfo::State CurrentState() const;
  v1::SessionInfo Info() const;

  // session_turns.cc
  Job NextJob() const;
  Job NextWork() const;
  bool IsNeeded() const;
  void Settle(Lock& lock);
  void TakeTurn();
  void TakeTurnIfBrief(Lock& lock);
  void Work(Job job, Lock& lock);
  void Erase(Lock& lock);
  void Resume(Lock& lock);
  void Release(Lock& lock);
  bool Compute(Lock& lock);
  void Save(bool checkpoint, Lock& lock);
  void Publish(Runner::Output output, Lock& lock);
  void Conclude(const v1::Result& result, Lock& lock);
  void Fail(const absl::Status& status, Lock& lock);
  void Abandon(Lock& lock);
  void EndWithFallback(Lock& lock);
  void Wake(Lock& lock);
  Recorder::Snapshot Snapshot() const;

  // session_leases.cc
  void Load(Lock& lock);
  absl::Status Claim(Cluster::Lease& lease, Lock& lock);
  void Adopt(std::optional<Recorder::Snapshot> snapshot);
  void Observe(Lock& lock);
  void ReadFromAfar(Lock& lock);
  void Send(ReplicaId to, stored::Letter& letter) const;
  void HearHolder(stored::Letter& letter, Lock& lock);
  void Apply(stored::Letter letter, Lock& lock);
  void ConfirmLease(Lock& lock);
  void Vacate(Lock& lock);

  // session_shards.cc
  void Apply(Join join, Lock& lock);
  bool NextForWorker(Crew::Worker& worker, v1::ServerMessage& message);
  void HearWorker(Crew::Worker& worker, v1::Answer answer, Lock& lock);
  void HearWorker(ReplicaId replica, stored::Letter::Worker& report, Lock& lock);
  void AskShards(Engine::Query& query);
  void TakeShare(int shard, v1::Answer answer);
  void SendQuestion(Crew::Worker& worker);
  void WakeWorkers(Lock& lock);
  void ReportWorkers();
  void DropWorkers(absl::FunctionRef<bool(const Crew::Worker&)> leaves, const absl::Status& status,
                   Lock& lock);

  bool finished() const { return log_.result() != nullptr; }
  bool can_go_on() const { return !finished() || CanResume(info_.stop_reason()); }
  // A result that a restart could take back is not shown yet.
  bool withholds() const {
    return finished() && durable_ && changed_ && !save_failed_ && host_.store.persistent();
  }
  bool wanted() const { return !closing_ && heir_ == 0 && (link_ != nullptr || info_.detached()); }
  bool attended() const { return link_ != nullptr || !crew_.empty(); }
  bool followed() const { return attended() || !watchers_.empty() || !waiting_.empty(); }

  const Host& host_;
  const Key key_;
  const std::function<void(Session&)> on_retired_;

  std::mutex mutex_;  // guards the SessionState and all that follows
  Phase phase_ = Phase::kIdle;
  std::shared_ptr<Runner> runner_;  // Only a turn may use it while there is one.
  bool queued_as_heavy_ = false;
  std::optional<core::Clock::time_point> computing_since_;
  std::uint64_t ticks_ = 0;
  core::Clock::time_point last_active_ = core::Clock::now();
  bool submitted_ = false;  // It cannot retire before its first command.
  bool closing_ = false;

  Cluster::Lease lease_;   // as last seen
  bool look_due_ = false;  // for the lease and the record, unless it is loaded
  core::Clock::time_point next_roll_call_;

  std::vector<Command> waiting_;  // until it is loaded
  std::shared_ptr<Listener> link_;
  std::string link_client_id_;
  bool link_acknowledges_ = true;
  bool link_is_mute_ = false;
  bool query_sent_ = false;
  std::vector<Watch> watchers_;
  std::vector<std::shared_ptr<Listener>> deleters_;
  Crew crew_;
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

  void Dismiss(std::shared_ptr<Listener> listener, const absl::Status& status) {
    Later([listener = std::move(listener), status] { listener->Dismiss(status); });
  }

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

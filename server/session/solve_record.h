#ifndef THALWEG_SERVER_SESSION_SOLVE_RECORD_H_
#define THALWEG_SERVER_SESSION_SOLVE_RECORD_H_

#include <optional>

#include "server/session/command.h"
#include "server/session/recorder.h"

namespace thalweg::server {

// What a session knows of its solve without an engine: its summary, its events and its budgets.
// The summary always agrees with the events.
class SolveRecord {
 public:
  enum class Kind : std::uint8_t { kUnstored, kNamed, kDetached };
  enum class Progress : std::uint8_t { kAbsent, kFailed, kOpening, kRunning, kFinished };

  SolveRecord() = default;
  SolveRecord(const std::string& id, const v1::SolveRequest& request,
              bool request_id_is_invented = false, std::string labels = "",
              const std::vector<std::string>& conventions = {});
  explicit SolveRecord(Recorder::Snapshot snapshot);

  Kind kind() const;
  Progress progress() const;
  bool exists() const { return !info_.session_id().empty(); }
  bool durable() const { return kind() != Kind::kUnstored; }
  bool opened() const { return log_.last() > 0; }
  bool finished() const { return log_.result() != nullptr; }
  bool resume_pending() const { return resume_.has_value(); }

  const v1::SessionInfo& info() const { return info_; }
  const stored::Head& head() const { return head_; }
  const EventLog& log() const { return log_; }
  EventLog& log() { return log_; }

  // What keeps it from going on, for good.
  const absl::Status& failure() const { return failure_; }
  void Fail(absl::Status status) { failure_ = std::move(status); }

  // Whether this client may attach to a solve that exists, and what follows if it does.
  absl::Status Vet(const command::Attach& attach) const;
  void Attach(const command::Attach& attach);

  // Its client or all its workers have come. If it was resumed for them, the time starts now.
  void Attend();

  // Whether a client's functions can be compared with those that it has had.
  bool CanRecheck() const;
  void NoteAnswer(const v1::Query& query, const v1::Answer& answer);
  void NotePart(const v1::Query& query, const v1::PartialAnswer& part);

  // Takes the result back and sets the new budget. False if it has ended for good meanwhile.
  bool Resume();

  // Moves the events and the latest iterate out of `output`.
  void Add(Engine::Output& output);

  // Its result is being sent. Returns whether that changes the summary.
  bool MarkRead();

  void AddTimes(Seconds oracle, Seconds server);

  // For a solve that another replica runs.
  void CopySummary(v1::SessionInfo info) { info_ = std::move(info); }

 private:
  void CountCalls(const Engine::Output& output);

  bool can_go_on() const { return !finished() || CanResume(info_.stop_reason()); }

  // Whoever runs a named solve again after such an end means it to go on.
  bool is_broken_off() const {
    return info_.stop_reason() == v1::STOP_REASON_CANCELLED ||
           info_.stop_reason() == v1::STOP_REASON_ORACLE_ERROR;
  }

  v1::SessionInfo info_;
  stored::Head head_;  // without its events
  EventLog log_;
  std::optional<v1::Stopping> resume_;
  absl::Status failure_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_SOLVE_RECORD_H_

#ifndef THALWEG_SERVER_ENGINE_ENGINE_H_
#define THALWEG_SERVER_ENGINE_ENGINE_H_

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/driver/solver.h"
#include "proto/codec.h"
#include "server/engine/history.h"
#include "server/engine/stored.pb.h"
#include "server/request/inputs.h"
#include "server/request/plan.h"
#include "server/runtime/clock.h"

namespace thalweg::server {

using JournalEntry = std::shared_ptr<const stored::Journal::Entry>;

// One solve in terms of the protocol's messages. It knows nothing of streams, threads or the store.
//
// It is deterministic: from a checkpoint, the same answers bring the same queries and the same
// events with the same numbers. So it can be thrown away at any time and made again.
class Engine {
 public:
  // What it is made from.
  struct Origin {
    v1::SolveRequest request;
    std::string session_id;
    double start_time = 0;  // since 1970; the time limit counts from no earlier
    Budgets budgets;
    std::string method{};                  // that it has announced, if it has opened
    core::Checkpoint checkpoint;           // empty for the beginning
    std::vector<JournalEntry> answers;     // that came after it
    std::optional<v1::Lessons> lessons{};  // as in the protocol's ClientMessage
  };

  struct Query {
    v1::Query message;
    std::uint64_t fingerprint = 0;
    bool for_shards = false;                // Otherwise it is for the attached client.
    double seconds_left = core::kInfinity;  // of the time limit
  };

  struct Output {
    std::vector<v1::ServerMessage> events;  // one in each
    std::optional<v1::Iterate> latest;      // without x
    core::Vector leading;                   // its first entries, for the protocol's Course
    std::optional<Query> query;
    double noise = 0;  // in f, as far as it has been measured
    bool can_save = false;

    std::int64_t calls = 0;              // in the stage that is now under way
    std::int64_t ended_stage_calls = 0;  // in the one that this turn has left for it
    std::optional<v1::PathProgress> path;

    bool ended() const { return !events.empty() && events.back().has_result(); }
  };

  static absl::StatusOr<std::unique_ptr<Engine>> Create(Origin origin, Inputs inputs);

  // For the open query. One that does not fit it ends the solve with a result.
  void Accept(const v1::Answer& answer);

  // A part does not move the solve on, but it may show the objective at the start.
  void Glimpse(const v1::PartialAnswer& part);

  // In place of an answer, once the time limit has passed. It ends only this stage of a path.
  void GiveUpQuery() { solver_->Stop(core::OutOfTime()); }

  // Ends the solve, unless it has ended. The next Run() gives the result. Not while replaying().
  void Stop(core::Halt halt);

  // Only every so many iterates are reported, or with 0 none.
  void set_report_every(std::int64_t every) { reporting_.set_every(every); }

  // Computes until there is a query or a result, until `slice_end`, or until the first iterate
  // after `save_time`. Not while a query is open, nor after the result.
  Output Run(Time slice_end, Time save_time);

  // Right after an output that says so.
  core::Checkpoint Save();

  // What a cancellation would return now.
  v1::Result Best() const;

  // Whether it is still on its way through the answers of its origin.
  bool replaying() const { return !answers_.empty(); }

  // Whether the latest answer has ended the solve with an oracle error.
  bool refused_answer() const {
    return !stopped_ && solver_->halt().reason == core::StopReason::kOracleError;
  }

  // Whether no Run() can take much longer than its slice, or wait for the store.
  bool is_light() const { return plan_.is_light() && !reporting_.store_x() && !replaying(); }

  core::Index dimension() const { return solver_->point().x.size(); }
  double start_time() const { return start_time_; }  // of this stage
  std::optional<double> reserved() const { return solver_->reserved(); }
  const Inputs& inputs() const { return inputs_; }

 private:
  Engine(Plan plan, Inputs inputs, const Origin& origin);

  void Visit(core::Archive& archive);
  absl::Status Restore(const core::Checkpoint& checkpoint);
  void StartClock();
  v1::ServerMessage& AddEvent(Output& output);
  void Open(Output& output);
  bool Replay(std::uint64_t fingerprint, v1::PartialAnswer& parts);
  void Glimpse(std::size_t position, const v1::Reply& reply);
  absl::Status ReadReplies(const v1::Answer& answer);
  absl::Status BeginNextStage();
  v1::Result StageResult();
  void EndStage(Output& output);
  void Step(Time slice_end, Time save_time, Output& output);

  Plan plan_;
  Inputs inputs_;
  std::string id_;
  std::vector<std::int64_t> shape_;
  codec::Encoding encoding_;
  bool float32_;
  v1::Reporting reporting_;

  int stage_ = 0;
  core::Vector stage_start_;  // empty in the first
  double start_time_;
  std::int64_t events_ = 0;
  std::uint64_t last_query_ = 0;
  bool opened_ = false;
  std::unique_ptr<core::Solver> solver_;
  History history_;

  std::map<std::uint64_t, std::vector<JournalEntry>> answers_;  // an answer, or else its parts
  bool stopped_ = false;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_ENGINE_ENGINE_H_

// The driver: the one loop around every method.

#ifndef THALWEG_CORE_DRIVER_SOLVER_H_
#define THALWEG_CORE_DRIVER_SOLVER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/driver/recovery.h"
#include "core/stopping/runaway.h"

namespace thalweg::core {

// One solve. It never blocks and owns no thread: the caller advances it, and it returns whenever
// it has something to show or needs something. Use it from one thread at a time.
class Solver {
 public:
  enum class Event : std::uint8_t {
    kIterate,   // point() is a new iterate
    kQuery,     // fill in the outputs of query() before advancing again
    kPaused,    // the time slice is over
    kFinished,  // halt() says why, and point() is the result
  };

  // An upper estimate of the vectors that a solve holds beside a method's Footprint, with the
  // copies that a checkpoint makes.
  static constexpr int kVectors = 80;

  // An error names its field as the protocol's SolveRequest does.
  static absl::StatusOr<std::unique_ptr<Solver>> Create(Problem problem, const Options& options);

  // Where the slices end has no effect on the results.
  Event Advance(Clock::time_point slice_end = Clock::time_point::max());

  // Ends the solve wherever it is, unless it has ended.
  void Stop(Halt halt);

  // Takes in the values in one reply to the open query. If they give the objective at the start, a
  // stop can return that before the start's gradient is known.
  void Glimpse(std::size_t position, const Vector& values);
  bool wants_glimpse() const { return !best().InDomain() && !solve_.glimpse; }

  double SecondsLeft() const { return budget_.SecondsLeft(); }

  // From when the time limit counts. At first that is the solver's creation.
  void SetStartTime(Clock::time_point start) { budget_.set_start(start); }

  // The state after a kIterate event. A new solver for the same request that restores it goes on
  // with the same bits.
  Checkpoint Save();
  absl::Status Restore(const Checkpoint& checkpoint);

  const Iterate& point() const { return solve_.current; }

  // What a stop would return.
  const Iterate& best() const { return solve_.progress.best(); }
  bool has_feasible() const { return solve_.progress.has_feasible(); }

  std::span<RemoteCall> query() { return solve_.oracles.query(); }
  std::span<const Vector> query_bases() const { return solve_.oracles.bases(); }
  std::vector<Warning> TakeWarnings() { return solve_.oracles.audit().TakeWarnings(); }

  // Of the result.
  const Halt& halt() const { return halt_; }
  PointKind point_kind() const { return selection_.kind(); }
  const Estimates& estimates() const { return selection_.estimates(); }
  const ActiveSet& atoms() const { return selection_.atoms(); }
  const Factors& factors() const { return selection_.factors(); }
  const Lessons& lessons() const { return selection_.lessons(); }

  // Whether it began with the lessons of its options.
  bool is_warm() const { return is_warm_; }

  Shape shape() const { return solve_.problem->shape(); }
  const Choice& choice() const { return solve_.stepper.choice(); }

  std::int64_t iterations() const { return solve_.iterations; }
  std::int64_t calls() const { return solve_.oracles.calls(); }
  const CallCounts& call_counts() const { return solve_.oracles.counts(); }
  double noise() { return solve_.oracles.noise().measured(); }
  std::int64_t round_trips() const { return solve_.oracles.round_trips(); }

  // The doubles that the method may take in the next Advance(), if it is one that tells.
  std::optional<double> reserved() const;

 private:
  Solver(std::unique_ptr<const Problem> problem, std::unique_ptr<Units> units,
         const Options& options, Choice choice);

  Task<Halt> Run(Outcome outcome);
  Task<Outcome> Start();
  Task<Outcome> Review();
  Task<Outcome> Step();
  Task<Halt> Conclude(Halt halt);
  Outcome Proceed();
  void Visit(Archive& archive);

  Solve solve_;
  Budget budget_;
  Runaway runaway_;
  Selection selection_;
  Recovery recovery_;

  bool is_warm_ = false;
  bool new_iterate_ = false;
  bool finished_ = false;
  Halt halt_{};
  std::optional<Task<Halt>> run_;  // last, since it refers to all of the above
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DRIVER_SOLVER_H_

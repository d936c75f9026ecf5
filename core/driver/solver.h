// The driver: the one loop around every method.

#ifndef THALWEG_CORE_DRIVER_SOLVER_H_
#define THALWEG_CORE_DRIVER_SOLVER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/driver/estimates.h"
#include "core/driver/options.h"
#include "core/methods/active_set.h"
#include "core/methods/choice.h"
#include "core/oracles/oracles.h"
#include "core/problem/problem.h"
#include "core/runtime/checkpoint.h"
#include "core/runtime/halt.h"
#include "core/stopping/budget.h"
#include "core/stopping/convergence.h"
#include "core/stopping/error_bounds.h"
#include "core/stopping/kink.h"
#include "core/stopping/progress.h"
#include "core/stopping/runaway.h"
#include "core/stopping/tangent_survey.h"
#include "core/units/units.h"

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
  static constexpr int kVectors = 150;

  // An error names its field as the protocol's SolveRequest does.
  static absl::StatusOr<std::unique_ptr<Solver>> Create(Problem problem, const Options& options);

  // Where the slices end has no effect on the results.
  Event Advance(Clock::time_point slice_end = Clock::time_point::max());

  // Ends the solve wherever it is, unless it has ended.
  void Stop(Halt halt);

  // From when the time limit counts. At first that is the solver's creation.
  void SetStartTime(Clock::time_point start) { budget_.set_start(start); }

  // The state after a kIterate event. A new solver for the same request that restores it goes on
  // with the same bits.
  Checkpoint Save();
  absl::Status Restore(const Checkpoint& checkpoint);

  const Iterate& point() const { return current_; }

  // What a stop would return. With nonlinear constraints a lower objective is not always better.
  const Iterate& best() const {
    return problem_->constraints.empty() ? progress_.best() : current_;
  }

  std::span<RemoteCall> query() { return oracles_.query(); }
  std::span<const Vector> query_bases() const { return oracles_.bases(); }
  std::vector<Warning> TakeWarnings() { return oracles_.audit().TakeWarnings(); }

  // Of the result.
  const Halt& halt() const { return halt_; }
  PointKind point_kind() const { return point_kind_; }
  const Estimates& estimates() const { return estimates_; }
  const ActiveSet& atoms() const { return atoms_; }  // empty unless they were asked for
  const Factors& factors() const {
    return factors_;
  }  // in place of x, if the problem is `factored`

  Shape shape() const { return problem_->shape(); }
  absl::string_view method_name() const { return choice_.name; }
  absl::string_view method_reason() const { return choice_.reason; }
  std::optional<std::int64_t> planned_iterations() const { return choice_.planned_iterations; }

  std::int64_t iterations() const { return iterations_; }
  std::int64_t calls() const { return oracles_.calls(); }
  const CallCounts& call_counts() const { return oracles_.counts(); }
  double noise() { return oracles_.noise().measured(); }
  std::int64_t round_trips() const { return oracles_.round_trips(); }

 private:
  Solver(std::unique_ptr<const Problem> problem, std::unique_ptr<Units> units,
         const Options& options, Choice choice);

  void SuitToMethod();
  void ChangeToBundle();
  bool UsesUnits() const { return test_ || traits_.adapts; }
  bool IsRoutine() const;

  Task<Halt> Run(Outcome outcome);
  Task<Outcome> Start();
  Task<Outcome> PlaceStart();
  Task<Outcome> Step();
  Task<Outcome> BeginMethod(const Sample& probe);
  Task<Outcome> LookForKink();
  Task<Outcome> Review();
  Task<Outcome> TestOptimality();
  TangentSurvey SurveyConstraints();
  void Estimate();
  Task<Done> Probe(Sample& probe);
  void LearnFromTest(const Iterate& point);
  Task<Halt> Conclude(Halt halt);
  Task<Done> SelectAtEnd();
  void Select(PointKind kind);
  PointKind IterateToReturn() const {
    return options_.point == PointKind::kLast ? PointKind::kLast : PointKind::kBest;
  }
  Halt Converged() const;
  void Visit(Archive& archive);

  // These are in recovery.cc.
  Task<Outcome> Reconsider(Halt stall);
  Task<bool> ConfirmLast();
  Task<bool> Sharpen(StopReason verdict);
  Task<bool> Restart();
  Task<Outcome> CheckSuspectGradient(Cause cause);

  std::unique_ptr<const Problem> problem_;
  std::unique_ptr<Units> units_;
  Options options_;
  Choice choice_;
  Method::Traits traits_;
  Budget budget_;
  Oracles oracles_;
  std::unique_ptr<ConvergenceTest> test_;  // null if the driver has no certificate to measure
  Progress progress_;
  Runaway runaway_;
  std::unique_ptr<ErrorBounds> error_bounds_;
  KinkWatch kinks_;

  Iterate current_;
  std::int64_t iterations_ = 0;
  double restarted_at_ = kInfinity;  // the objective at the latest restart
  double sharpened_at_ = kInfinity;  // and when the iterate was last evaluated again

  Sample previous_;
  bool new_iterate_ = false;
  bool selected_ = false;   // `current_` is the result, and no longer the last iterate
  bool in_method_ = false;  // as opposed to the driver's own calls
  bool met_kink_ = false;   // and has changed its method
  bool gradient_checked_ = false;
  bool finished_ = false;
  Halt halt_{};
  Estimates estimates_;
  PointKind point_kind_ = PointKind::kLast;
  ActiveSet atoms_;
  Factors factors_;
  std::optional<Task<Halt>> run_;  // last, since it refers to all of the above
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DRIVER_SOLVER_H_

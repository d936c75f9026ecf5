#include "core/driver/solver.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/interrupt.h"
#include "core/runtime/refusal.h"
#include "core/stopping/vertex_gap.h"

namespace thalweg::core {

namespace {

// The seconds past its time limit for which a computation may go on, in the hope that it ends.
constexpr double kOvertime = 0.1;

}  // namespace

// `outcome` is empty, unless this takes over from a run that was abandoned in mid-step.
Task<Halt> Solver::Run(Outcome outcome) {
  if (!outcome && solve_.iterations == 0) outcome = co_await Start();
  for (;;) {
    if (!outcome) outcome = co_await Review();
    if (!outcome) outcome = co_await Step();
    if (outcome) outcome = co_await recovery_.Reconsider(*outcome);
    if (outcome) co_return co_await Conclude(*outcome);
  }
}

Task<Outcome> Solver::Start() {
  Oracles& oracles = solve_.oracles;
  Iterate& current = solve_.current;
  Outcome fault = co_await solve_.stepper.Place(oracles, current);
  if (fault) co_return fault;
  solve_.progress.Start(current);
  if (recovery_.checks_at_start()) fault = co_await recovery_.Examine(current);
  if (!fault) fault = co_await solve_.judge->Measure(oracles, current);
  if (fault) co_return fault;
  Sample probe;
  Vector downhill = solve_.judge->Downhill(current);
  if (downhill.size() > 0)
    probe = co_await solve_.stepper.Probe(oracles, current, std::move(downhill));
  std::optional<Lessons> lessons;
  if (const Lessons* offered = solve_.options.lessons.get())
    lessons = co_await solve_.stepper.Try(oracles, *offered, current, probe);
  is_warm_ = lessons.has_value();
  if (probe.InDomain()) solve_.judge->Observe(oracles.noise(), probe, current);
  const Lessons* const fitting = lessons ? &*lessons : nullptr;
  fault = co_await solve_.stepper.Begin(oracles, current, probe, fitting);
  solve_.progress.Start(current);
  solve_.Record();
  co_return fault;
}

// Optimality comes before the budgets, so that the last iterate they allow can still converge.
Task<Outcome> Solver::Review() {
  Oracles& oracles = solve_.oracles;
  Iterate& current = solve_.current;
  const auto& target = solve_.options.stopping.target;
  if (target && current.Objective() <= *target && solve_.IsFeasible()) {
    co_return Halt{StopReason::kTargetReached,
                   absl::StrCat("the objective has reached the target, ", *target)};
  }
  Verdict verdict = co_await solve_.judge->Review(oracles, current, solve_.iterations);
  solve_.stepper.Learn(current, verdict.probes);
  Outcome outcome = std::move(verdict.halt);
  if (verdict.better) outcome = co_await recovery_.GoOnFrom(*std::move(verdict.better));
  if (!outcome) outcome = ReviewGap(oracles.audit(), current);
  if (!outcome) outcome = co_await runaway_.Review(oracles, current, solve_.iterations);
  if (!outcome) outcome = solve_.progress.Review(current, solve_.iterations);
  co_return outcome ? outcome : budget_.Check(solve_.iterations, current.guarantee);
}

Task<Outcome> Solver::Step() {
  Oracles& oracles = solve_.oracles;
  Iterate& current = solve_.current;
  const std::int64_t gradients = oracles.gradients();
  Outcome outcome = co_await solve_.stepper.Step(oracles, current, solve_.iterations + 1);
  if (outcome) co_return outcome;
  outcome = co_await solve_.stepper.method().Measure(oracles, current);
  if (!outcome) outcome = co_await recovery_.Watch(oracles.gradients() - gradients);
  if (const Sample* previous = solve_.stepper.previous())
    solve_.judge->Observe(oracles.noise(), *previous, current);
  if (!outcome) outcome = co_await solve_.judge->Measure(oracles, current);
  ++solve_.iterations;
  solve_.Record();
  new_iterate_ = !outcome;
  if (new_iterate_) co_await oracles.Pause();
  co_return outcome;
}

Task<Halt> Solver::Conclude(Halt halt) {
  if (halt.reason == StopReason::kMaxIterations) halt = co_await selection_.ChooseAtBudget(halt);
  halt = co_await recovery_.Verify(halt);
  if (halt.reason == StopReason::kConverged || halt.reason == StopReason::kTargetReached) {
    selection_.Choose(PointKind::kLast);
  }
  co_return halt;
}

Solver::Solver(std::unique_ptr<const Problem> problem, std::unique_ptr<Units> units,
               const Options& options, Choice choice)
    : solve_(std::move(problem), std::move(units), options, std::move(choice)),
      budget_(InForce(options), this->choice().planned_iterations,
              solve_.stepper.traits().default_iterations),
      runaway_(*solve_.problem, *solve_.units, solve_.stepper.traits()),
      selection_(solve_),
      recovery_(solve_, selection_) {}

absl::StatusOr<std::unique_ptr<Solver>> Solver::Create(Problem problem, const Options& options) {
  THALWEG_RETURN_IF_ERROR(Prepare(options, problem));
  auto owned = std::make_unique<const Problem>(std::move(problem));
  auto units = std::make_unique<Units>(*owned);
  const Wishes wishes{options.lazy, options.point == PointKind::kAveraged, options.began_with};
  absl::StatusOr<Choice> choice =
      Choose(options.method, wishes, MakeSetup(*owned, *units, options));
  THALWEG_RETURN_IF_ERROR(choice.status());
  THALWEG_RETURN_IF_ERROR(ValidateReporting(options, choice->name, *choice->method));
  return std::unique_ptr<Solver>(
      new Solver(std::move(owned), std::move(units), options, *std::move(choice)));
}

// Runs until the solve ends or has to wait.
Outcome Solver::Proceed() {
  Oracles& oracles = solve_.oracles;
  if (run_) {
    oracles.Resume();
  } else {
    run_.emplace(Run(std::nullopt));
  }
  // An iterative projection gives up on very long steps, which a method takes once it has arrived.
  while (!run_->done() && oracles.wait() == Oracles::Wait::kHalted &&
         oracles.halt().reason == StopReason::kStalled && solve_.stepper.WasBrokenOff()) {
    run_.reset();
    run_.emplace(Run(oracles.halt()));
  }
  if (run_->done()) return run_->Take();
  return oracles.wait() == Oracles::Wait::kHalted ? Outcome(oracles.halt()) : std::nullopt;
}

Solver::Event Solver::Advance(Clock::time_point slice_end) {
  if (finished_) return Event::kFinished;
  solve_.oracles.set_slice_end(slice_end);
  const TimeLimitScope limit(std::max(budget_.SecondsLeft(), 0.0) + kOvertime);
  Outcome outcome;
  RunInTime([&] { outcome = Proceed(); });
  if (std::exchange(new_iterate_, false)) return Event::kIterate;
  if (!outcome) outcome = budget_.CheckTime();
  if (!outcome)
    return solve_.oracles.wait() == Oracles::Wait::kAnswer ? Event::kQuery : Event::kPaused;
  Stop(*std::move(outcome));
  return Event::kFinished;
}

std::optional<double> Solver::reserved() const {
  return solve_.stepper.traits().reserves ? std::optional(solve_.oracles.reserved()) : std::nullopt;
}

void Solver::Glimpse(std::size_t position, const Vector& values) {
  Sample start = solve_.current;
  if (solve_.oracles.Glimpse(position, values, start)) solve_.glimpse = std::move(start);
}

void Solver::Stop(Halt halt) {
  if (std::exchange(finished_, true)) return;
  run_.reset();
  selection_.Close(halt);
  halt_ = std::move(halt);
  if (solve_.oracles.audit().Found(Finding::kGradientMismatch) &&
      !recovery_.has_checked_gradient()) {
    absl::StrAppend(&halt_.message, "; see also the warning about the gradient");
  }
}

Checkpoint Solver::Save() {
  Checkpoint checkpoint;
  Archive archive = Archive::Saving(checkpoint);
  Visit(archive);
  return checkpoint;
}

absl::Status Solver::Restore(const Checkpoint& checkpoint) {
  Archive archive = Archive::Loading(checkpoint);
  Visit(archive);
  return archive.status();
}

void Solver::Visit(Archive& archive) {
  archive.Field("iterations", solve_.iterations);
  if (!archive.Lacks("is_warm")) archive.Field("is_warm", is_warm_);
  archive.Field("current", solve_.current);
  archive.Field("units", *solve_.units);
  recovery_.Visit(archive);
  archive.Field("method", solve_.stepper.method());
  archive.Field("oracles", solve_.oracles);
  archive.Field("test", *solve_.judge);
  archive.Field("runaway", runaway_);
  archive.Field("progress", solve_.progress);
  archive.Field("bounds", *solve_.bounds);
}

}  // namespace thalweg::core

#include "core/solver.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/refusal.h"

namespace thalweg::core {

namespace {

std::string DescribeCertificate(const Iterate& point, CertificateKind kind) {
  return absl::StrFormat("the %s is %.3g, and the tolerance asks for %.3g",
                         kind == CertificateKind::kDualityGap ? "duality gap" : "residual",
                         point.certificate, point.threshold);
}

}  // namespace

Solver::Solver(Problem problem, const Stopping& stopping)
    : problem_(std::move(problem)), stopping_(stopping), oracles_(problem_, stopping.max_calls) {
  current_.x = problem_.x0;
}

absl::StatusOr<std::unique_ptr<Solver>> Solver::Create(Problem problem, const Options& options) {
  THALWEG_RETURN_IF_ERROR(Within("problem", Validate(problem)));
  THALWEG_RETURN_IF_ERROR(Within("stopping", Validate(options.stopping)));
  std::unique_ptr<Solver> solver(new Solver(std::move(problem), options.stopping));
  absl::StatusOr<Choice> choice = Choose(solver->problem_, options.method, options.step);
  THALWEG_RETURN_IF_ERROR(Within("method", choice.status()));
  solver->choice_ = *std::move(choice);
  const Method::Traits traits = solver->choice_.method->traits();
  solver->certificate_kind_ = traits.certificate;
  solver->certifier_ =
      std::make_unique<Certifier>(solver->problem_, traits.certificate, options.stopping.tolerance);
  solver->progress_ = std::make_unique<Progress>(traits.descends);
  return solver;
}

Solver::Event Solver::Advance(Clock::time_point slice_end) {
  if (finished_) return Event::kFinished;
  oracles_.set_slice_end(slice_end);
  if (run_) {
    oracles_.Resume();
  } else {
    run_.emplace(Run());
  }
  if (std::exchange(new_iterate_, false)) return Event::kIterate;
  if (run_->done()) {
    Stop(run_->Take());
  } else if (oracles_.wait() == Oracles::Wait::kHalted) {
    Stop(oracles_.halt());
  } else if (OutOfTime()) {
    Stop({StopReason::kTimeLimit, "the time limit has passed"});
  } else {
    return oracles_.wait() == Oracles::Wait::kAnswer ? Event::kQuery : Event::kPaused;
  }
  return Event::kFinished;
}

void Solver::Stop(Halt halt) {
  if (std::exchange(finished_, true)) return;
  // The solve may be ending for lack of memory, and the result needs some.
  run_.reset();
  choice_.method.reset();
  certifier_.reset();
  halt_ = std::move(halt);
  if (halt_.reason == StopReason::kConverged || halt_.reason == StopReason::kTargetReached) return;
  const Iterate& best = progress_->best();
  const bool unrecorded = std::isnan(current_.certificate);  // stopped while it was being measured
  if (!best.InDomain()) {
    current_ = Iterate();
    current_.x = problem_.x0;
  } else if (!unrecorded || current_.Objective() >= best.Objective()) {
    current_ = best;
  }
}

Task<Halt> Solver::Run() {
  Outcome outcome;
  if (iterations_ == 0) outcome = co_await Start();
  while (!outcome) {
    outcome = co_await Review();
    if (!outcome) outcome = co_await Step();
  }
  if (outcome->reason != StopReason::kStalled) co_return *outcome;
  co_return co_await Reconsider(*outcome);
}

Task<Outcome> Solver::Start() {
  if (problem_.CanProject()) {
    co_await oracles_.Ask(Project(problem_.x0, current_.x), Evaluate(current_));
    co_await oracles_.Ask(EvaluatePenalty(current_));
  } else {
    co_await oracles_.Ask(EvaluatePenalty(current_));
    // A client's penalty can be infinite, and then its prox is the way into its domain.
    if (current_.penalty == kInfinity) co_await oracles_.Ask(Prox(problem_.x0, 1, current_));
    co_await oracles_.Ask(Evaluate(current_));
  }
  if (!current_.InDomain()) {
    co_return Halt{StopReason::kOracleError, absl::StrCat("the oracle is not finite at the start: ",
                                                          oracles_.domain_fault())};
  }
  progress_->Start(current_);
  Outcome fault = co_await certifier_->Start(oracles_, current_);
  progress_->Record(current_, 0);
  if (!fault) choice_.method->Start(current_, certifier_->probe());
  co_return fault;
}

Task<Outcome> Solver::Step() {
  Outcome outcome = co_await choice_.method->Step(oracles_, current_);
  if (outcome) co_return outcome;
  outcome = co_await certifier_->Observe(oracles_, current_, iterations_ + 1);
  progress_->Record(current_, ++iterations_);
  if (outcome) co_return outcome;
  new_iterate_ = true;
  co_await oracles_.Pause();
  co_return std::nullopt;
}

// Optimality comes before the budgets, so that the last iterate they allow can still converge.
Task<Outcome> Solver::Review() {
  if (stopping_.target && current_.Objective() <= *stopping_.target) {
    co_return Halt{StopReason::kTargetReached,
                   absl::StrCat("the objective has reached the target, ", *stopping_.target)};
  }
  const bool converged = co_await certifier_->Confirm(oracles_, current_);
  if (converged) co_return Converged();
  if (Outcome outcome = progress_->Review(current_, iterations_)) co_return outcome;
  if (iterations_ == stopping_.IterationBudget()) {
    co_return Halt{StopReason::kMaxIterations,
                   absl::StrCat("the budget of ", iterations_, " iterations is spent")};
  }
  if (OutOfTime()) co_return Halt{StopReason::kTimeLimit, "the time limit has passed"};
  co_return std::nullopt;
}

// A method also stalls when it has arrived.
Task<Halt> Solver::Reconsider(Halt stall) {
  if (auto disagreement = progress_->FindDisagreement(current_)) stall.message = *disagreement;
  Iterate& best = progress_->best();
  // Noise in the values can make a point the best that is less accurate than the last one.
  if (current_.certificate < best.certificate) {
    if (co_await certifier_->ConfirmLast(oracles_, current_)) co_return Converged();
  }
  if (co_await certifier_->ConfirmLast(oracles_, best)) {
    current_ = best;
    co_return Converged();
  }
  absl::StrAppend(&stall.message, " (", DescribeCertificate(best, certificate_kind()), ")");
  co_return stall;
}

Halt Solver::Converged() const {
  // A gradient of the wrong sign vanishes at a maximum.
  if (auto disagreement = progress_->FindDisagreement(current_)) {
    return {StopReason::kStalled, *disagreement};
  }
  return {StopReason::kConverged, DescribeCertificate(current_, certificate_kind())};
}

bool Solver::OutOfTime() const {
  const std::chrono::duration<double> elapsed = Clock::now() - created_;
  return elapsed.count() >= stopping_.time_limit_seconds.value_or(kInfinity);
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
  archive.Field("iterations", iterations_);
  archive.Field("current", current_);
  archive.Field("method", *choice_.method);
  archive.Field("oracles", oracles_);
  archive.Field("certifier", *certifier_);
  archive.Field("progress", *progress_);
}

}  // namespace thalweg::core

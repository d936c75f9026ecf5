// What the driver tries before it accepts that a solve has stalled.

#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/driver/solver.h"
#include "core/stopping/certificate.h"
#include "core/stopping/diagnosis.h"

namespace thalweg::core {

// A method also stalls when it has arrived, or when what it has learned of f misleads it. The
// result is empty if the solve goes on.
Task<Outcome> Solver::Reconsider(Halt stall) {
  Iterate& best = progress_.best();
  // Steps that rounding has come to dominate say nothing of the distance to the minimizer.
  if (best.kind == CertificateKind::kNewtonStep) best.certificate = current_.certificate = kNaN;
  const bool converged = co_await ConfirmLast();
  if (converged) co_return Converged();
  // A trust region shrinks around a wrong gradient, and so hides the conflict.
  const Cause cause = problem_->HasResponses() ? Cause::kConflict : stall.cause;
  const Outcome fault = co_await CheckSuspectGradient(cause);
  if (fault) co_return fault;
  if (choice_.yields_to_kink) {
    const Outcome outcome = co_await LookForKink();
    if (met_kink_) co_return outcome;
  }
  const bool restarted = co_await Restart();
  if (restarted) co_return std::nullopt;

  if (error_bounds_->AtEdge(best)) {
    stall.message = "x has reached the edge of the declared distance, which may be too short";
  } else if (stall.cause != Cause::kExplained) {
    stall.message = ExplainStall(stall, *problem_, oracles_.noise(),
                                 test_ ? test_->assessment() : Assessment());
  }
  if (!std::isnan(best.certificate)) {
    absl::StrAppend(&stall.message, " (", DescribeCertificate(best), ")");
  }
  co_return stall;
}

// Tests the point that would be returned. Noise in the values can make a point the best that is
// less accurate than the last one, so then both get a test.
Task<bool> Solver::ConfirmLast() {
  Iterate& best = progress_.best();
  const bool is_best = current_.x == best.x;
  const bool wants_last = options_.point == PointKind::kLast;
  if (!wants_last && !traits_.measures_itself && !traits_.certifies_by_gap &&
      error_bounds_->CertifyByGap(best, AllowedGap(best, *units_, options_.stopping.tolerance))) {
    current_ = best;
    Select(PointKind::kBest);
    co_return true;
  }
  if (!test_) co_return false;
  bool converged = false;
  if (is_best || wants_last || current_.certificate < best.certificate) {
    converged = co_await test_->ConfirmLast(oracles_, current_);
    if (converged) co_return true;
    LearnFromTest(current_);
    if (is_best) best = current_;
  }
  if (is_best || wants_last || best.is_rough) co_return false;
  converged = co_await test_->ConfirmLast(oracles_, best);
  if (converged) Select(PointKind::kBest);
  co_return converged;
}

// No verdict rests on rough differences, and a stall may come from noise that has gone unseen. True
// if better ones change the picture. As with a restart, the last time must have paid.
Task<bool> Solver::Sharpen(StopReason verdict) {
  if (!problem_->TakesDifferences() || !(test_ || traits_.measures_itself)) co_return false;
  const bool stalled = verdict == StopReason::kStalled;
  const double noise = oracles_.noise().InValues(current_, current_);
  const bool has_paid = std::abs(current_.Objective() - sharpened_at_) > noise;
  const bool is_due =
      current_.is_rough ? stalled || verdict == StopReason::kConverged : stalled && has_paid;
  if (!is_due) co_return false;
  const bool is_best = current_.x == progress_.best().x;
  const bool changed = co_await oracles_.Sharpen(current_);
  sharpened_at_ = current_.Objective();
  if (!changed) co_return false;
  choice_.method->Refresh();
  current_.certificate = kNaN;
  Outcome fault;
  if (test_) fault = co_await test_->Measure(oracles_, current_);
  if (traits_.measures_itself) fault = co_await choice_.method->Measure(oracles_, current_);
  if (is_best) progress_.best() = current_;
  progress_.Forgive(iterations_);
  co_return !fault;
}

// Each restart must have paid before there is another.
Task<bool> Solver::Restart() {
  if (!traits_.adapts || !test_ || test_->assessment().at_rounding) co_return false;
  const double objective = current_.Objective();
  const double noise = oracles_.noise().InValues(current_, current_);
  if (restarted_at_ != kInfinity && !(objective < restarted_at_ - noise)) co_return false;
  restarted_at_ = objective;
  Sample probe;
  co_await Probe(probe);
  choice_.method->Restart(current_, probe);
  progress_.Forgive(iterations_);
  co_return true;
}

// A mismatch that the solve has seen in passing may have been a jump or a bump in f.
Task<Outcome> Solver::CheckSuspectGradient(Cause cause) {
  const bool suspect = cause == Cause::kConflict || progress_.ShowsConflict(current_) ||
                       oracles_.audit().Found(Finding::kGradientMismatch);
  if (!suspect || !UsesUnits()) co_return std::nullopt;
  const Iterate& best = progress_.best();
  const Vector& start = progress_.start().x;
  const Outcome fault = co_await FindWrongGradient(oracles_, *problem_, *units_, best, start);
  gradient_checked_ = true;
  co_return fault;
}

}  // namespace thalweg::core

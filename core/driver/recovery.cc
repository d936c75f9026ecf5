#include "core/driver/recovery.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/oracles/gradient_check.h"
#include "core/stopping/certificate.h"
#include "core/stopping/diagnosis.h"

namespace thalweg::core {

Task<Outcome> Recovery::Watch(std::int64_t trials) {
  const Stepper& stepper = solve_.stepper;
  if (!stepper.choice().yields_to_kink ||
      !kinks_.Suspects(solve_.oracles.noise(), *stepper.previous(), solve_.current, trials)) {
    co_return std::nullopt;
  }
  co_return co_await LookForKink();
}

// A method also stalls when it has arrived, or when what it has learned of f misleads it.
Task<Outcome> Recovery::Reconsider(Halt halt) {
  const bool sharper = co_await Sharpen(halt.reason);
  if (sharper) co_return std::nullopt;
  if (halt.reason != StopReason::kStalled) co_return halt;
  Outcome outcome = co_await ConfirmLast();
  // A trust region shrinks around a wrong gradient, and so hides the conflict.
  const Cause cause = solve_.problem->HasResponses() ? Cause::kConflict : halt.cause;
  if (!outcome) outcome = co_await CheckSuspectGradient(cause);
  if (outcome) co_return outcome;
  if (solve_.stepper.choice().yields_to_kink) {
    outcome = co_await LookForKink();
    if (met_kink_) co_return outcome;
  }
  const bool restarted = co_await Restart();
  co_return restarted ? Outcome() : Explain(halt);
}

Task<Halt> Recovery::Verify(Halt halt) {
  const bool converged = halt.reason == StopReason::kConverged;
  if (converged && !solve_.oracles.audit().SetIsSound()) {
    co_return Halt{
        StopReason::kStalled,
        "the certificate is met, but it rests on an oracle that is at fault; see the warning"};
  }
  if (!converged && halt.reason != StopReason::kDiverged) co_return halt;
  // A gradient of the wrong sign vanishes at a maximum.
  Outcome fault = co_await CheckSuspectGradient(halt.cause);
  if (fault && !converged) fault->reason = halt.reason;
  // A term that is missing from the gradient may well vanish at the start.
  if (!fault && converged && solve_.options.check_gradient && solve_.iterations > 0) {
    fault = co_await CheckGradient(solve_.oracles, *solve_.problem, *solve_.units, solve_.current);
  }
  co_return fault.value_or(halt);
}

// No verdict rests on rough differences, and a stall may come from noise that has gone unseen. True
// if better ones change the picture. As with a restart, the last time must have paid.
Task<bool> Recovery::Sharpen(StopReason verdict) {
  if (!solve_.problem->TakesDifferences()) co_return false;
  Oracles& oracles = solve_.oracles;
  Iterate& current = solve_.current;
  const bool stalled = verdict == StopReason::kStalled;
  const bool has_paid =
      std::abs(current.Objective() - sharpened_at_) > oracles.noise().InValues(current, current);
  const bool is_due =
      current.is_rough ? stalled || verdict == StopReason::kConverged : stalled && has_paid;
  if (!is_due) co_return false;
  const bool is_best = current.x == solve_.progress.best().x;
  const bool changed = co_await oracles.Sharpen(current);
  sharpened_at_ = current.Objective();
  if (!changed) co_return false;
  solve_.stepper.method().Refresh();
  current.certificate = kNaN;
  Outcome fault = co_await solve_.stepper.method().Measure(oracles, current);
  if (!fault) fault = co_await solve_.judge->Measure(oracles, current);
  if (is_best) solve_.progress.best() = current;
  solve_.progress.Forgive(solve_.iterations);
  co_return !fault;
}

// Tests the point that would be returned. Noise in the values can make a point the best that is
// less accurate than the last one, so then both get a test.
Task<Outcome> Recovery::ConfirmLast() {
  Iterate& current = solve_.current;
  Iterate& best = solve_.progress.best();
  // Steps that rounding has come to dominate say nothing of the distance to the minimizer.
  if (best.kind == CertificateKind::kNewtonStep) best.certificate = current.certificate = kNaN;
  const bool is_best = current.x == best.x;
  const bool only_last = is_best || selection_.wants_last();
  if (only_last || current.certificate < best.certificate) {
    const Verdict verdict = co_await solve_.judge->Reconsider(solve_.oracles, current);
    if (verdict.halt) co_return verdict.halt;
    solve_.stepper.Learn(current, verdict.probes);
    if (is_best) best = current;
  }
  if (only_last || best.is_rough) co_return std::nullopt;
  const Verdict verdict = co_await solve_.judge->Reconsider(solve_.oracles, best);
  if (verdict.halt) selection_.Choose(PointKind::kBest);
  co_return verdict.halt;
}

// A mismatch that the solve has seen in passing may have been a jump or a bump in f.
Task<Outcome> Recovery::CheckSuspectGradient(Cause cause) {
  const Progress& progress = solve_.progress;
  const bool suspect = cause == Cause::kConflict || progress.ShowsConflict(solve_.current) ||
                       solve_.oracles.audit().Found(Finding::kGradientMismatch);
  if (!suspect || !solve_.stepper.uses_units()) co_return std::nullopt;
  const Outcome fault = co_await FindWrongGradient(solve_.oracles, *solve_.problem, *solve_.units,
                                                   progress.best(), progress.start().x);
  has_checked_gradient_ = true;
  co_return fault;
}

// Changes the method if the iterate is at a kink.
Task<Outcome> Recovery::LookForKink() {
  Sample beyond;
  met_kink_ = co_await FindKink(solve_.oracles, *solve_.units, solve_.current, beyond);
  if (!met_kink_) co_return std::nullopt;
  ChangeToBundle();
  solve_.progress.Forgive(solve_.iterations);
  co_return co_await solve_.stepper.Begin(solve_.oracles, solve_.current, beyond);
}

void Recovery::ChangeToBundle() {
  solve_.stepper.Replace(ChooseForKink(MakeSetup(*solve_.problem, *solve_.units, solve_.options)));
  solve_.ChooseJudge();
}

// Each restart must have paid before there is another.
Task<bool> Recovery::Restart() {
  if (!solve_.stepper.can_restart() || solve_.judge->assessment().at_rounding) co_return false;
  const Iterate& current = solve_.current;
  const double noise = solve_.oracles.noise().InValues(current, current);
  if (restarted_at_ != kInfinity && !(current.Objective() < restarted_at_ - noise)) co_return false;
  restarted_at_ = current.Objective();
  co_await solve_.stepper.Restart(solve_.oracles, current);
  solve_.progress.Forgive(solve_.iterations);
  co_return true;
}

Halt Recovery::Explain(Halt stall) const {
  const Iterate& best = solve_.progress.best();
  if (solve_.bounds->AtEdge(best)) {
    stall.message = "x has reached the edge of the declared distance, which may be too short";
  } else if (stall.cause != Cause::kExplained) {
    stall.message =
        ExplainStall(stall, *solve_.problem, solve_.oracles.noise(), solve_.judge->assessment());
  }
  if (!std::isnan(best.certificate)) {
    absl::StrAppend(&stall.message, " (", DescribeCertificate(best), ")");
  }
  return stall;
}

void Recovery::Visit(Archive& archive) {
  if (!archive.Lacks("met_kink")) archive.Field("met_kink", met_kink_);
  if (met_kink_ && solve_.stepper.choice().yields_to_kink) ChangeToBundle();
  archive.Field("kinks", kinks_);
  if (!archive.Lacks("restarted_at")) archive.Field("restarted_at", restarted_at_);
  if (!archive.Lacks("sharpened_at")) archive.Field("sharpened_at", sharpened_at_);
}

}  // namespace thalweg::core

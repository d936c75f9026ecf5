#include "core/driver/recovery.h"

#include <cmath>
#include <utility>

#include "core/oracles/examination.h"
#include "core/stopping/diagnosis.h"
#include "core/stopping/survey.h"
#include "core/stopping/vertex_gap.h"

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
  const bool is_refuted = co_await Challenge(halt.reason);
  if (is_refuted) co_return std::nullopt;
  if (halt.reason != StopReason::kStalled && halt.reason != StopReason::kInfeasible) co_return halt;
  Verdict verdict = co_await ConfirmLast();
  if (verdict.better) co_return co_await GoOnFrom(*std::move(verdict.better));
  Outcome outcome = verdict.halt;
  if (!outcome) outcome = co_await Examine(solve_.current);
  if (outcome) co_return outcome;
  if (halt.reason == StopReason::kInfeasible) {
    if (!solve_.progress.has_feasible()) co_return halt;
    co_return co_await ReturnToFeasible();
  }
  if (solve_.stepper.choice().yields_to_kink) {
    outcome = co_await LookForKink();
    if (met_kink_) co_return outcome;
  }
  const bool is_oracles_limit =
      solve_.judge->assessment().at_rounding || solve_.oracles.audit().shortfall() > 0;
  const bool may_restart = solve_.stepper.can_restart() && !is_oracles_limit;
  if (!may_restart || !HasPaid(solve_.current.Objective())) co_return Explain(halt);
  co_await solve_.stepper.Restart(solve_.oracles, solve_.current);
  solve_.progress.Forgive(solve_.iterations);
  co_return std::nullopt;
}

Task<Outcome> Recovery::GoOnFrom(Sample point) {
  solve_.current.MoveTo(point);
  solve_.units->Follow(solve_.current.x);
  Outcome fault = co_await solve_.judge->Measure(solve_.oracles, solve_.current);
  if (!fault) fault = co_await solve_.stepper.Begin(solve_.oracles, solve_.current, point);
  solve_.Record();
  solve_.progress.Forgive(solve_.iterations);
  co_return fault;
}

Task<Outcome> Recovery::ReturnToFeasible() {
  const Iterate& best = solve_.progress.best();
  if (HasPaid(best.Objective())) co_return co_await GoOnFrom(best);
  co_return Halt{StopReason::kStalled,
                 "each step from the best feasible point leads to where the constraints cannot be "
                 "met; they may have kinks or lack a slope there, so state them another way"};
}

Task<Outcome> Recovery::Examine(const Sample& point) {
  const double share = ProbeLength(solve_.oracles.noise(), solve_.options.stopping.tolerance);
  Outcome fault =
      co_await ExamineDerivatives(solve_.oracles, *solve_.problem, *solve_.units, point, share);
  if (fault && checks_at_start()) fault->reason = StopReason::kOracleError;
  has_checked_gradient_ = true;
  co_return fault;
}

Task<Halt> Recovery::Verify(Halt halt) {
  const bool converged = halt.reason == StopReason::kConverged;
  if (converged && !solve_.oracles.audit().SetIsSound()) {
    co_return Halt{
        StopReason::kStalled,
        "the certificate is met, but it rests on an oracle that is at fault; see the warning"};
  }
  const bool is_due =
      converged ? halt.cause != Cause::kBorneOut : halt.reason == StopReason::kDiverged;
  if (!is_due) co_return halt;
  const Sample& point = converged ? solve_.current : solve_.progress.best();
  const Outcome fault = co_await Examine(point);
  if (fault && !converged) halt.message = fault->message;
  co_return fault&& converged ? *fault : halt;
}

// No verdict rests on rough differences, and a stall may come from noise that has gone unseen. True
// if better ones change the picture. As with a restart, the last time must have paid.
Task<bool> Recovery::Sharpen(StopReason verdict) {
  if (!solve_.problem->TakesDifferences()) co_return false;
  Oracles& oracles = solve_.oracles;
  Iterate& current = solve_.current;
  const bool stalled = verdict == StopReason::kStalled || verdict == StopReason::kInfeasible;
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

// Nor does one rest on the client's linear oracle before that has been tried.
Task<bool> Recovery::Challenge(StopReason verdict) {
  Oracles& oracles = solve_.oracles;
  Iterate& current = solve_.current;
  const bool is_due = (verdict == StopReason::kConverged || verdict == StopReason::kStalled) &&
                      solve_.problem->remote.contains(Oracle::kLinearMinimization) &&
                      current.vertex.point.size() > 0;
  if (!is_due) co_return false;
  const bool is_best = current.x == solve_.progress.best().x;
  const bool is_refuted = co_await ChallengeVertex(oracles, current);
  if (!is_refuted) co_return false;
  co_await solve_.judge->Measure(oracles, current);
  if (is_best) solve_.progress.best() = current;
  solve_.Record();
  solve_.progress.Forgive(solve_.iterations);
  co_return true;
}

// Tests the point that would be returned. Noise in the values can make a point the best that is
// less accurate than the last one, so then both get a test.
Task<Verdict> Recovery::ConfirmLast() {
  Iterate& current = solve_.current;
  Iterate& best = solve_.progress.best();
  // Steps that rounding has come to dominate say nothing of the distance to the minimizer.
  if (best.kind == CertificateKind::kNewtonStep) best.certificate = current.certificate = kNaN;
  const bool is_best = current.x == best.x;
  const bool only_last = is_best || selection_.wants_last();
  if (only_last || current.certificate < best.certificate) {
    const Verdict verdict = co_await solve_.judge->Reconsider(solve_.oracles, current);
    if (verdict.halt || verdict.better) co_return verdict;
    solve_.stepper.Learn(current, verdict.probes);
    if (is_best) best = current;
  }
  if (only_last || best.is_rough) co_return {};
  const Verdict verdict = co_await solve_.judge->Reconsider(solve_.oracles, best);
  if (verdict.halt) selection_.Choose(PointKind::kBest);
  co_return verdict;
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

// Each restart must have paid before there is another. This counts as one.
bool Recovery::HasPaid(double objective) {
  const double noise = solve_.oracles.noise().InValues(solve_.current, solve_.current);
  if (restarted_at_ != kInfinity && !(objective < restarted_at_ - noise)) return false;
  restarted_at_ = objective;
  return true;
}

Halt Recovery::Explain(Halt stall) {
  const Iterate& best = solve_.progress.best();
  if (solve_.bounds->AtEdge(best)) {
    stall.message = "x has reached the edge of the declared distance, which may be too short";
  } else if (const double shortfall = solve_.oracles.audit().shortfall(); shortfall > 0) {
    stall.message = ExplainShortfall(best, shortfall);
  } else if (stall.cause != Cause::kExplained) {
    stall.message =
        ExplainStall(stall, *solve_.problem, solve_.oracles.noise(), solve_.judge->assessment());
  }
  // It has most likely come far closer to the solution than any point that is exactly feasible.
  if (!solve_.problem->constraints.empty()) selection_.Choose(PointKind::kLast);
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

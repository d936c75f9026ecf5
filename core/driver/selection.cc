#include "core/driver/selection.h"

#include <new>
#include <utility>

#include "core/stopping/certificate.h"

namespace thalweg::core {

// A mean has taken the place of the latest iterate already.
void Selection::Choose(PointKind kind) {
  if (std::exchange(is_chosen_, true)) return;
  Iterate& current = solve_.current;
  const Iterate& best = solve_.progress.best();
  // It may be the best and not recorded yet, if the solve stopped while it was being measured.
  const bool is_best = current.x == best.x ||
                       (current.Objective() < best.Objective() - RoundingNoise(current, best) &&
                        solve_.IsFeasible());
  const bool replace = kind == PointKind::kBest && !is_best;
  const bool is_mean = kind == PointKind::kAveraged;
  if (replace) current = best;
  solve_.bounds->Label(current, !replace && !is_mean,
                       is_mean || ((replace || is_best) && solve_.problem->HasValues()));
  const bool has_means = solve_.stepper.traits().iterates_are_means && solve_.iterations > 0;
  kind_ = has_means ? PointKind::kAveraged : kind;
  if (!solve_.progress.has_feasible() && !solve_.problem->constraints.empty())
    kind_ = PointKind::kLast;
}

Task<Halt> Selection::ChooseAtBudget(Halt halt) {
  Iterate& current = solve_.current;
  Iterate mean;
  if (wanted_ == PointKind::kAveraged) mean.x = solve_.stepper.method().Mean();
  if (mean.x.size() > 0) co_await solve_.oracles.Ask(EvaluatePenalty(mean), Evaluate(mean));
  if (mean.InDomain()) current = mean;
  Choose(mean.InDomain() ? PointKind::kAveraged : iterate_wanted());
  if (halt.cause != Cause::kGuaranteed) co_return halt;
  is_chosen_ = solve_.bounds->CertifyByGuarantee(current);
  Choose(PointKind::kBest);
  co_return solve_.bounds->CertifyByGuarantee(current) ? Converged(current) : halt;
}

// The solve may be ending for lack of memory, and must then do without them.
void Selection::GatherLessons() try {
  const Index room = solve_.options.lesson_room;
  if (3 * solve_.current.x.size() > room || !solve_.stepper.traits().inherits) return;
  lessons_.units = solve_.units->each();
  solve_.stepper.method().Bequeath(lessons_);
  lessons_.Shrink(room);
} catch (const std::bad_alloc&) {
  lessons_ = {};
}

void Selection::Close(const Halt& halt) {
  Method& method = solve_.stepper.method();
  Iterate& current = solve_.current;
  GatherLessons();
  if (solve_.options.keep_atoms) atoms_ = std::move(*method.atoms());
  factors_ = method.TakeFactors();
  if (solve_.options.inverse_hessian && solve_.iterations > 0 &&
      current.x.size() <= kLargestReportedSquare) {
    estimates_.inverse_hessian = method.InverseHessian();
  }
  // The solve may be ending for lack of memory, and the result needs some.
  solve_.stepper.Release();
  solve_.judge.reset();
  if (solve_.progress.best().InDomain()) {
    Choose(iterate_wanted());
  } else {
    current = Iterate();
    static_cast<Sample&>(current) = solve_.glimpse.value_or(Sample{solve_.problem->x0, kNaN, {}});
  }
  Estimate(solve_, halt, estimates_);
}

}  // namespace thalweg::core

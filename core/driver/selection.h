#ifndef THALWEG_CORE_DRIVER_SELECTION_H_
#define THALWEG_CORE_DRIVER_SELECTION_H_

#include "core/driver/estimates.h"
#include "core/driver/solve.h"
#include "core/methods/frank_wolfe/active_set.h"

namespace thalweg::core {

// Chooses the point that a solve returns, and gathers what the result says beside it. The point
// takes the place of the latest iterate.
class Selection {
 public:
  explicit Selection(Solve& solve)
      : solve_(solve),
        wanted_(PointToReturn(solve.options, solve.stepper.traits(), *solve.problem)) {}

  bool wants_last() const { return wanted_ == PointKind::kLast; }

  // The first choice stands.
  void Choose(PointKind kind);

  // For a solve whose iterations are done. It may ask the oracle, and may find a success.
  Task<Halt> ChooseAtBudget(Halt halt);

  // Chooses if nobody has, without the oracle, and frees the method.
  void Close(const Halt& halt);

  PointKind kind() const { return kind_; }
  const Estimates& estimates() const { return estimates_; }
  const ActiveSet& atoms() const { return atoms_; }    // empty unless they were asked for
  const Factors& factors() const { return factors_; }  // in place of x, if it is `factored`
  const Lessons& lessons() const { return lessons_; }  // without moves if there are none

 private:
  void GatherLessons();
  PointKind iterate_wanted() const { return wants_last() ? PointKind::kLast : PointKind::kBest; }

  Solve& solve_;
  PointKind wanted_;
  bool is_chosen_ = false;
  PointKind kind_ = PointKind::kLast;
  Estimates estimates_;
  ActiveSet atoms_;
  Factors factors_;
  Lessons lessons_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DRIVER_SELECTION_H_

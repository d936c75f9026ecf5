#ifndef THALWEG_CORE_DRIVER_RECOVERY_H_
#define THALWEG_CORE_DRIVER_RECOVERY_H_

#include <cstdint>

#include "core/driver/selection.h"
#include "core/stopping/kink.h"

namespace thalweg::core {

// What a solve tries before it accepts an end. It acts on a Halt's reason and cause, and never on
// its text.
class Recovery {
 public:
  Recovery(Solve& solve, Selection& selection) : solve_(solve), selection_(selection) {}

  // Takes in a step that has evaluated so many points, and changes the method if it is at a kink.
  Task<Outcome> Watch(std::int64_t trials);

  // Empty if the solve goes on.
  Task<Outcome> Reconsider(Halt halt);

  // Begins the method again at a point that is better than its own.
  Task<Outcome> GoOnFrom(Sample point);

  // Compares the client's derivatives with its values there.
  Task<Outcome> Examine(const Sample& point);

  // The last checks of the oracles.
  Task<Halt> Verify(Halt halt);

  // A wrong pattern would spoil all differences, so it is looked for at once too.
  bool checks_at_start() const {
    return solve_.options.check_gradient || solve_.problem->GroupsDifferences();
  }
  bool has_checked_gradient() const { return has_checked_gradient_; }

  // Loading may change the method, so this comes before that.
  void Visit(Archive& archive);

 private:
  Task<bool> Sharpen(StopReason verdict);
  Task<bool> Challenge(StopReason verdict);
  Task<Verdict> ConfirmLast();
  Task<Outcome> ReturnToFeasible();
  bool HasPaid(double objective);
  Task<Outcome> LookForKink();
  void ChangeToBundle();
  Halt Explain(Halt stall);

  Solve& solve_;
  Selection& selection_;

  KinkWatch kinks_;
  bool met_kink_ = false;            // and has changed the method
  double restarted_at_ = kInfinity;  // the objective at the latest restart
  double sharpened_at_ = kInfinity;  // and when the iterate was last evaluated again
  bool has_checked_gradient_ = false;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DRIVER_RECOVERY_H_

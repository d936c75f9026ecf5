#ifndef THALWEG_CORE_METHODS_METHOD_H_
#define THALWEG_CORE_METHODS_METHOD_H_

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "core/oracles/oracles.h"
#include "core/point/lessons.h"
#include "core/point/sample.h"
#include "core/runtime/checkpoint.h"
#include "core/runtime/halt.h"
#include "core/runtime/task.h"
#include "core/steps/setup.h"
#include "core/stopping/claimant.h"

namespace thalweg::core {

class ActiveSet;

// A state and a step. The driver owns the loop, the budgets and the decision to stop.
class Method : public Claimant {
 public:
  // `start` is feasible, evaluated and measured. `probe` is a point just downhill from it, and is
  // not InDomain() if there is none.
  virtual void Start(const Iterate& start, const Sample& probe) = 0;

  // Moves `current` to the next iterate, or leaves it as it is and says why there is none.
  virtual Task<Outcome> Step(Oracles& oracles, Iterate& current) = 0;

  // Lists all that one step hands to the next.
  virtual void Visit(Archive& archive) = 0;

  // The rest is optional.

  // Replaces x before anything is evaluated. The next Ask() projects x, if it can be.
  virtual Task<Outcome> ChooseStart(Oracles& /*oracles*/, Vector& /*x*/) { co_return std::nullopt; }

  // Follows Start() and each Step(). A method that measures itself sets the certificate, its kind
  // and its threshold here, and the solve converges as soon as that is met.
  virtual Task<Outcome> Measure(Oracles& /*oracles*/, Iterate& /*current*/) {
    co_return std::nullopt;
  }

  // If the traits say that it adapts, drops what it has learned of f, as if `current` were the
  // start.
  virtual void Restart(const Iterate& /*current*/, const Sample& /*probe*/) {}

  // The units have changed. `earlier` is the iterate before this one.
  virtual void Rescale(const Iterate& current, const Sample& earlier) { Restart(current, earlier); }

  // The iterate has been evaluated again, and more exactly.
  virtual void Refresh() {}

  // The judge has evaluated `probe`, in a direction that the steps had left out.
  virtual void NoteProbe(const Iterate& /*current*/, const Sample& /*probe*/) {}

  // If the traits say that it inherits, these hand what it has learned from one solve to the next.
  // The first follows Start(), with lessons that fit the problem.
  virtual Task<Done> Inherit(Oracles& /*oracles*/, const Iterate& /*start*/,
                             const Lessons& /*lessons*/) {
    co_return Done{};
  }
  virtual void Bequeath(Lessons& /*lessons*/) const {}

  // That of its model of f, once it has taken a step.
  virtual Matrix InverseHessian() { return {}; }

  virtual Vector Mean() const { return {}; }

  // The latest iterate as a convex combination.
  virtual ActiveSet* atoms() { return nullptr; }

  // The latest iterate of a problem that is `factored`.
  virtual Factors TakeFactors() { return {}; }
};

using MethodOrError = absl::StatusOr<std::unique_ptr<Method>>;

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_METHOD_H_

#ifndef THALWEG_CORE_METHODS_METHOD_H_
#define THALWEG_CORE_METHODS_METHOD_H_

#include <cstdint>
#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "core/oracles/oracles.h"
#include "core/point/sample.h"
#include "core/runtime/checkpoint.h"
#include "core/runtime/halt.h"
#include "core/runtime/task.h"
#include "core/steps/step_rule.h"
#include "core/units/units.h"

namespace thalweg::core {

class ActiveSet;

// What a method is made for. The problem and the units outlive the method.
struct Setup {
  const Problem& problem;
  const Units& units;
  StepRule step;
  std::optional<double> accuracy;
  std::optional<std::int64_t> max_iterations;
  std::uint64_t seed = 0;
  bool keep_atoms = false;
  double tolerance = 0;
  bool resumes = false;  // The solve was accepted earlier, perhaps by an earlier release.

  template <class Rule>
  bool Has() const {
    return std::holds_alternative<Rule>(step);
  }

  // The client has chosen how long the steps are, so the method may not adapt them.
  bool HasOwnStep() const { return !Has<DefaultStep>() && !Has<AdaptiveStep>(); }
};

// A state and a step. The driver owns the loop, the budgets and the decision to stop.
class Method {
 public:
  // How the objective behaves from step to step, which tells the driver what a stall looks like.
  enum class Course : std::uint8_t {
    kDescends,  // It never rises by more than noise.
    kRipples,   // It may rise for a while.
    kWanders,   // Long runs without a gain are normal.
  };

  struct Traits {
    Course course = Course::kRipples;
    // For how many steps its own theory lets it go without a gain.
    double lull = 0;
    bool certifies_by_gap = false;
    bool iterates_are_means = false;
    bool keeps_mean = false;
    bool chooses_start = false;
    // The guaranteed error is that of the best iterate and of Mean(), not of the latest iterate.
    bool guarantees_best = false;
    // It can prove an accuracy without being able to say ahead when.
    bool proves_as_it_goes = false;
    // LowerBound() holds only if a minimizer is within the declared distance.
    bool bounds_within_distance = false;
    // It has Measure(), and knows more about f than the driver's test could learn.
    bool measures_itself = false;
    // It steps in the solve's units and learns the length of its steps, so it has Restart().
    bool adapts = false;
    // It can ask for a value before the gradient, and then needs no probe.
    bool glances = false;
    Audit::Premises premises{};
    std::int64_t default_iterations = 100'000;
  };

  virtual ~Method() = default;

  virtual Traits traits() const = 0;

  // `start` is feasible, evaluated and measured. `probe` is a point just downhill from it, and is
  // not InDomain() if there is none.
  virtual void Start(const Iterate& start, const Sample& probe) = 0;

  // Moves `current` to the next iterate, or leaves it as it is and says why there is none.
  virtual Task<Outcome> Step(Oracles& oracles, Iterate& current) = 0;

  // Lists all that one step hands to the next.
  virtual void Visit(Archive& archive) = 0;

  // The rest is optional.

  // Replaces x, which is projected if it can be, before anything is evaluated.
  virtual Task<Outcome> ChooseStart(Oracles& /*oracles*/, Vector& /*x*/) { co_return std::nullopt; }

  // If the traits say so, follows Start() and each Step(). Sets the certificate, its kind and its
  // threshold, and the solve converges as soon as that is met.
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

  // The convergence test has evaluated `probe`, in a direction that the steps had left out.
  virtual void NoteProbe(const Iterate& /*current*/, const Sample& /*probe*/) {}

  // After this many iterations. For iterations still to come, it must not grow with their number.
  virtual Guarantee Guaranteed(std::int64_t /*iterations*/) const { return {}; }

  // On the minimum, if f is convex.
  virtual double LowerBound() const { return -kInfinity; }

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

#ifndef THALWEG_CORE_PROBLEM_PROBLEM_H_
#define THALWEG_CORE_PROBLEM_PROBLEM_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "absl/status/status.h"
#include "core/objectives/objective.h"
#include "core/penalties/penalty.h"
#include "core/point/shape.h"
#include "core/problem/constants.h"
#include "core/problem/residual_loss.h"
#include "core/runtime/sparse_rows.h"
#include "core/sets/set.h"
#include "core/subproblems/quadratic_model.h"

namespace thalweg::core {

// The protocol's Oracle gives the contract of each.
enum class Oracle : std::uint8_t {
  kValueAndGradient = 1,
  kProjection,
  kLinearMinimization,
  kProx,
  kPenaltyValue,
  kValue,
  kGradient,
  kHessian,
  kComponentGradient,
  kPartialDerivatives,
  kBregmanStep,
  kSeparation,
  kResiduals,
  kResidualJacobian,
  kConstraint,
  kConstraintJacobian,
};

// The Jacobians of the residuals and the constraints may always have this many entries together.
inline constexpr Index kUsualJacobianEntries = 2'000'000;

// Whether it is an oracle of f, whose calls count against the budget.
constexpr bool IsOnObjective(Oracle oracle) {
  return oracle == Oracle::kValueAndGradient || oracle == Oracle::kResiduals ||
         oracle == Oracle::kResidualJacobian ||
         (oracle >= Oracle::kValue && oracle <= Oracle::kPartialDerivatives);
}

// The length of the vector in a reply, if it has one, to a call that names so many `indices`. For
// residuals and constraints, it is the most that a short message may stand for.
constexpr Index ReplyLength(Oracle oracle, Index dimension, Index indices) {
  if (oracle >= Oracle::kResiduals) return kUsualJacobianEntries;
  if (oracle == Oracle::kHessian) return dimension * dimension;
  return oracle == Oracle::kPartialDerivatives && indices > 0 ? indices : dimension;
}

// No variable's size is taken to be farther from 1 than this factor, so squares stay in range.
inline constexpr double kWidestScale = 1e100;

class Fit;

// Stands for x0 and the set where a Completion over a nuclear-norm ball is solved without forming
// x.
struct Factored {
  double radius = 0;
  Factors start;  // empty for zero
};

// lower <= c(x) <= upper for a function c of the client's. Each limit has one entry for all of its
// values, or one for each.
struct NonlinearConstraint {
  Vector lower;
  Vector upper;
  bool has_jacobian = false;
  SparseRows pattern{};  // where its Jacobian may have entries, or no rows if that is not known
};

// Minimize f + h over a set. Each part is built in, or has oracles in `remote`, or is absent.
struct Problem {
  Vector x0;
  Index rows = 0;  // of x, if it is a matrix
  std::shared_ptr<const Objective> objective;
  std::shared_ptr<const Set> set;
  std::shared_ptr<const Penalty> penalty;
  std::vector<NonlinearConstraint> constraints;
  ResidualLoss residual_loss;
  SparseRows residual_pattern;  // as for a constraint, but a row may stand for a pair of residuals
  Index most_jacobian_entries = kUsualJacobianEntries;  // that there is memory for
  std::set<Oracle> remote;
  Index components = 0;           // that f is the mean of; 0 if they are drawn without end
  bool remote_separable = false;  // the client's set or penalty acts on each entry by itself
  bool remote_costly = false;     // its projection or prox costs more than f does
  bool sharded = false;           // the remote f is a sum that others than the client answer for
  bool allow_infeasible_queries = false;
  bool float32 = false;  // The client says that it computes f in single precision.
  Constants constants;
  Vector x_scale;  // each variable's typical size, or empty

  // Each variable's step in a finite difference, as a length and as a share of its size. The longer
  // counts. Both are empty, unless the client chooses the steps.
  Vector abs_step;
  Vector rel_step;

  // The client's f may be multiplied by a weight, and have a built-in function added.
  double remote_weight = 1;
  std::shared_ptr<const Objective> addend;

  std::shared_ptr<const Factored> factored;

  Shape shape() const { return {factored ? objective->traits().dimension : x0.size(), rows}; }
  void Declare(std::initializer_list<std::pair<bool, Oracle>> flags) {
    for (const auto& [declared, oracle] : flags) {
      if (declared) remote.insert(oracle);
    }
  }
  bool IsRemote(Oracle oracle) const { return remote.contains(oracle); }

  // The oracle from which a whole gradient comes: kValue means by finite differences.
  std::optional<Oracle> GradientSource() const;
  bool HasValues() const;
  bool HasResiduals() const { return IsRemote(Oracle::kResiduals); }
  bool HasResponses() const { return HasResiduals() || !constraints.empty(); }
  bool TakesDifferences() const;   // of f, or of a constraint
  bool GroupsDifferences() const;  // It takes some, and has a pattern for all of them.
  bool HasHessian() const;
  bool HasPartials() const;
  bool HasComponents() const { return components > 0 || IsRemote(Oracle::kComponentGradient); }

  // The built-in part of f, if it has one.
  const Objective* model() const { return objective ? objective.get() : addend.get(); }

  // The objective, if that is all of it.
  const Fit* fit() const;

  bool HasSet() const;
  bool HasPenalty() const { return penalty || IsRemote(Oracle::kProx); }
  bool IsPlain() const { return !HasSet() && !HasPenalty(); }

  // Of the built-in set, or the defaults.
  SetTraits set_traits() const { return set ? set->traits() : SetTraits(); }
  bool CanProject() const { return set || IsRemote(Oracle::kProjection); }
  bool CanMinimizeLinear() const;
  Program* program() const { return set ? set->program() : nullptr; }

  // In what follows, "the prox" is that of the penalty and the set together. For a set alone it
  // is the projection, and with neither it is the identity.
  bool HasProx() const { return CanProject() || !HasSet(); }
  bool HasBuiltInProx() const;
  bool HasSeparableProx() const;
  bool HasCostlyBuiltInProx() const;
  std::optional<Separable> SeparablePart() const;  // if the prox is built in as well
  Separable SeparablePenalty() const;              // without bounds, and 0 for any other penalty

  // Of the program(), with the penalty times `step`.
  Terms ProgramTerms(double step) const;

  // As declared, or else from the set.
  std::optional<double> Diameter() const;
  std::optional<double> Distance() const;

  // As declared, or else smoothness * distance^2 / 2, which holds for a plain problem.
  std::optional<double> InitialError() const;
};

absl::Status Validate(const Problem& problem);

// Gives a polyhedron the program() that a separable penalty beside it needs.
absl::Status JoinPenaltyToSet(Problem& problem);

// Declares the constants that a built-in objective knows, unless they are declared.
// `per_component` is for a method that needs the smoothness of every component.
void DeclareKnownConstants(bool per_component, Problem& problem);

// Validate() includes this. It stands alone so that x0 can be checked before anything is built
// for its length.
absl::Status ValidateStart(const Vector& x0);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_PROBLEM_PROBLEM_H_

#ifndef THALWEG_CORE_SETS_SET_H_
#define THALWEG_CORE_SETS_SET_H_

#include <memory>
#include <optional>
#include <stdexcept>

#include "absl/status/statusor.h"
#include "core/linalg/curvature_model.h"
#include "core/linalg/prox_jacobian.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

struct LinearSystem;
struct Separable;
class Program;
class SystemBuilder;

// Points from which a derivative in every direction can be taken without leaving the set.
struct Stencil {
  // A box: each entry may move by itself within these.
  Vector lower;
  Vector upper;

  // Otherwise the points center + reach * e_i are in the set. So is `center`, unless the set lies
  // in a plane on which the entries have a fixed sum.
  Vector center;
  double reach = 0;
  bool has_center = true;
};

// What methods and `auto` need to know about a set.
struct SetTraits {
  bool minimizes_linear = false;
  bool separable = false;  // a product of intervals
  bool has_interior = true;
  bool costly = false;          // a projection takes far more than a few passes over x
  double diameter = kInfinity;  // an upper bound

  // Positive if the set is a simplex with this total, or a spectrahedron with this trace.
  double simplex_total = 0;
  double spectrahedron_trace = 0;
};

// A closed convex set that is not empty. Inputs are finite and never alias outputs.
class Set {
 public:
  virtual ~Set() = default;

  virtual SetTraits traits() const = 0;

  // Leaves a point of the interior exactly as it is. An iterative projection that does not reach
  // its accuracy returns false.
  virtual bool Project(const Vector& v, Vector& projection) const = 0;

  // Only if traits() says so. Writes a point of the set that minimizes the inner product with
  // `direction`, which may be zero. Returns by how much it may miss the minimum.
  virtual double MinimizeLinear(const Vector& /*direction*/, Vector& /*vertex*/) const {
    throw std::logic_error("this set has no linear oracle");
  }

  // The rest is optional.

  // Given the projection of `v`, chains its derivative onto `jacobian`. That is a multiple of the
  // identity, or diagonal if the set is separable. False if the derivative has no such form.
  virtual bool Differentiate(const Vector& /*v*/, const Vector& /*projection*/,
                             ProxJacobian& /*jacobian*/) const {
    return false;
  }

  // Project(), which may be quicker if the result lies on about the same faces as `near`.
  virtual bool ProjectNear(const Vector& /*near*/, const Vector& v, Vector& projection) const {
    return Project(v, projection);
  }

  // From a point x of the set, writes the x + d in it that minimizes <slope, d> + d'Bd / 2, and
  // returns d'Bd. Empty if the set has no better way to find that than projections.
  virtual std::optional<double> MinimizeModel(CurvatureModel& /*model*/, const Vector& /*x*/,
                                              const Vector& /*slope*/,
                                              Vector& /*minimizer*/) const {
    return std::nullopt;
  }

  // Adds its bounds and rows for the variables from `first` on, if it is a polyhedron with few
  // faces.
  virtual bool Describe(SystemBuilder& /*system*/, Index /*first*/) const { return false; }

  // What projects onto it and minimizes models over it, if it is a polyhedron that is not small.
  virtual Program* program() const { return nullptr; }

  // Those of Program::Descend() for its Rows(), where `part` has the penalty. Empty if it finds
  // none.
  virtual Vector Multipliers(const Separable& /*part*/, const Vector& /*x*/,
                             const Vector& /*gradient*/, const Vector& /*sizes*/) const {
    return {};
  }

  // False if it has no linear oracle after all, whatever traits() says. Finding out may take long.
  virtual bool IsBounded() const { return true; }

  virtual std::optional<Stencil> MakeStencil() const { return std::nullopt; }

  // A box that the set is known to lie in.
  virtual const Set* Bounds() const { return nullptr; }

  // The linear rows that it was made from, if it keeps any. They show how its variables compare.
  virtual const LinearSystem* Rows() const { return nullptr; }

  // The set of x / units, for units that are powers of two, or null if it cannot be projected onto.
  // The result need only project, and the set outlives it.
  virtual std::unique_ptr<Set> Rescaled(const Vector& /*units*/) const { return nullptr; }
};

// Empty unless the set can Describe() itself.
std::unique_ptr<LinearSystem> Describe(const Set& set, Index dimension);

using SetOrError = absl::StatusOr<std::unique_ptr<Set>>;

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_SET_H_

#ifndef THALWEG_CORE_SETS_SET_H_
#define THALWEG_CORE_SETS_SET_H_

#include <memory>

#include "absl/status/statusor.h"
#include "core/linalg/prox_jacobian.h"
#include "core/vector.h"

namespace thalweg::core {

// A closed convex set that is not empty. Inputs are finite and never alias outputs.
class Set {
 public:
  virtual ~Set() = default;

  virtual void Project(const Vector& v, Vector& projection) const = 0;

  // Writes a point of the set that minimizes the inner product with `direction`, which may be
  // zero. Only for a bounded set.
  virtual void MinimizeLinear(const Vector& direction, Vector& vertex) const = 0;

  // Given the projection of `v`, chains its derivative onto `jacobian`. That is the identity, or
  // diagonal if the set is separable.
  virtual void Differentiate(const Vector& v, const Vector& projection,
                             ProxJacobian& jacobian) const = 0;

  virtual bool IsBounded() const { return true; }

  // Whether the set is a product of intervals.
  virtual bool IsSeparable() const { return false; }
};

using SetOrError = absl::StatusOr<std::unique_ptr<Set>>;

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_SET_H_

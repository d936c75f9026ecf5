#ifndef THALWEG_CORE_PENALTIES_PENALTY_H_
#define THALWEG_CORE_PENALTIES_PENALTY_H_

#include <memory>
#include <stdexcept>

#include "absl/status/statusor.h"
#include "core/linalg/prox_jacobian.h"
#include "core/subproblems/separable.h"

namespace thalweg::core {

// Where the prox of a penalty plus a set is the projection of the penalty's prox.
struct PenaltyTraits {
  bool separable = false;  // a sum of functions of single entries: with a box, or a program
  bool isotropic = false;  // a multiple of |x|^2: with any set
  bool centered = false;   // It is least elsewhere than at the origin.
  bool costly = false;     // the prox takes far more than a few passes over x
};

// A convex function h with a prox. Inputs are finite and never alias outputs.
class Penalty {
 public:
  virtual ~Penalty() = default;

  virtual PenaltyTraits traits() const = 0;

  virtual double Value(const Vector& x) const = 0;

  // Writes the z that minimizes step * h(z) + |z - v|^2 / 2.
  virtual void Prox(const Vector& v, double step, Vector& z) const = 0;

  // Turns `jacobian`, the identity, into the derivative of the prox at `v`, if it has that form.
  virtual bool Differentiate(const Vector& /*v*/, double /*step*/,
                             ProxJacobian& /*jacobian*/) const {
    return false;
  }

  // The function z -> h(units * z), for units that are powers of two, or null if that has no prox.
  virtual std::unique_ptr<Penalty> Rescaled(const Vector& /*units*/) const { return nullptr; }

  // Only if it is separable. Gives the first entries of `part` its center, and `factor` times its
  // weights.
  virtual void Describe(double /*factor*/, Separable& /*part*/) const {
    throw std::logic_error("this penalty is not separable");
  }
};

using PenaltyOrError = absl::StatusOr<std::unique_ptr<Penalty>>;

}  // namespace thalweg::core

#endif  // THALWEG_CORE_PENALTIES_PENALTY_H_

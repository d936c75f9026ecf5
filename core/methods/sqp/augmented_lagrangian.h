#ifndef THALWEG_CORE_METHODS_SQP_AUGMENTED_LAGRANGIAN_H_
#define THALWEG_CORE_METHODS_SQP_AUGMENTED_LAGRANGIAN_H_

#include "core/point/responses.h"

namespace thalweg::core {

// A smooth merit. To the objective it adds, for the values c of the constraints,
//
//   prices' violations(s) + multipliers' (c - s) + stiffness' (c - s)^2 / 2
//
// at the s for which that is least.
struct AugmentedLagrangian {
  Vector Targets(const Responses& at, const Vector& multipliers) const {  // those s
    const auto pushed = [&](const Vector& forces) -> Vector {
      return at.constraints.values + forces.cwiseQuotient(stiffness);
    };
    const Vector nearest = pushed(multipliers).cwiseMax(at.lower).cwiseMin(at.upper);
    return nearest.cwiseMax(pushed(multipliers - prices)).cwiseMin(pushed(multipliers + prices));
  }

  double Fine(const Responses& at, const Vector& multipliers) const {
    const Vector targets = Targets(at, multipliers);
    const Vector gaps = at.constraints.values - targets;
    return prices.dot(at.Violations(targets)) +
           gaps.dot(multipliers + stiffness.cwiseProduct(gaps) / 2);
  }

  // How fast Fine() falls at first on the way to the `aimed` multipliers, and to a point at which
  // the tangents have these `misses`.
  double Fall(const Responses& at, const Vector& multipliers, const Vector& aimed,
              const Vector& misses) const {
    const Vector targets = Targets(at, multipliers);
    const Vector gaps = at.constraints.values - targets;
    return prices.dot(at.Violations(targets) - misses.cwiseAbs()) +
           gaps.dot(2 * multipliers - aimed + stiffness.cwiseProduct(gaps));
  }

  Vector prices;
  Vector stiffness;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_SQP_AUGMENTED_LAGRANGIAN_H_

// Lower bounds on the minimum of a Fit with a separable penalty and set.
//
// A loss is never negative, so s times a tangent of f lies below f for each s from 0 to 1. The
// least of that plus h is a lower bound, and s is chosen to keep it finite. This is the dual point
// that is usual for the lasso, and it needs no further look at the data.

#ifndef THALWEG_CORE_STOPPING_DUALITY_GAP_H_
#define THALWEG_CORE_STOPPING_DUALITY_GAP_H_

#include <optional>

#include "core/objectives/fit.h"
#include "core/point/sample.h"
#include "core/problem/problem.h"
#include "core/subproblems/separable.h"

namespace thalweg::core {

class DualityGap {
 public:
  // Unless every coefficient is penalized or bounded, the bound would stay 0, and there is none.
  static std::optional<DualityGap> For(const Problem& problem);
  static std::optional<DualityGap> For(const Fit& fit, Separable part);

  // The objective at `at` less the bound from the affine minorant of f that has this slope and lies
  // `slack` below f there. The slope by the intercept is taken to be 0.
  double FromMinorant(const Sample& at, const Vector& slope, double slack) const;

  // The same for any evaluated point. With an intercept it takes two passes over the data.
  double At(const Sample& at) const;

  // Whether the gap falls with the square of the distance to the minimizer.
  bool IsQuadratic() const;

 private:
  DualityGap(const Fit& fit, Separable part) : fit_(&fit), part_(std::move(part)) {}

  const Fit* fit_;
  Separable part_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_DUALITY_GAP_H_

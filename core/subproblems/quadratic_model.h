#ifndef THALWEG_CORE_SUBPROBLEMS_QUADRATIC_MODEL_H_
#define THALWEG_CORE_SUBPROBLEMS_QUADRATIC_MODEL_H_

#include "core/subproblems/separable.h"

namespace thalweg::core {

// A convex model of f at `origin`. It rises by <slope, d> + d'Bd / 2 for a move d, where
// B = R (base I - basis inverse(middle) basis') R, and R has the roots of `curvature` on its
// diagonal. Even if `base` is 0, those say how the variables compare.
struct QuadraticModel {
  Vector origin;
  Vector slope;
  Vector curvature;
  double base = 1;
  const Matrix* basis = nullptr;  // null if there is no such term; its missing last rows are 0
  const Matrix* middle = nullptr;
};

// What a model is minimized with: bounds, a penalty, and the limits of the rows.
struct Terms {
  Separable part;
  Vector least;
  Vector most;
};

// The prices are the multipliers of the rows. One is positive where the upper limit holds x.
struct Equilibrium {
  Vector x;
  Vector prices;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SUBPROBLEMS_QUADRATIC_MODEL_H_

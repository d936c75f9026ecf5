#ifndef THALWEG_CONSTRAINTS_H_
#define THALWEG_CONSTRAINTS_H_

#include <functional>
#include <limits>

#include "thalweg/sets.h"
#include "thalweg/vector.h"

namespace thalweg {

// lower <= fun(x) <= upper at the solution, for a smooth function that need not be convex. Equal
// limits make an equality.
struct NonlinearConstraint {
  std::function<Vector(const Vector& x)> fun{};
  PerEntry lower = -std::numeric_limits<double>::infinity();
  PerEntry upper = std::numeric_limits<double>::infinity();

  // A row for each value. Without it the server takes finite differences.
  std::function<Matrix(const Vector& x)> jacobian{};
};

}  // namespace thalweg

#endif  // THALWEG_CONSTRAINTS_H_

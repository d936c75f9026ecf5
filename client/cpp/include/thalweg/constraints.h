#ifndef THALWEG_CONSTRAINTS_H_
#define THALWEG_CONSTRAINTS_H_

#include <functional>
#include <limits>

#include "thalweg/data.h"
#include "thalweg/sets.h"
#include "thalweg/vector.h"

namespace thalweg {

// lower <= fun(x) <= upper at the solution, for a smooth function that need not be convex. Equal
// limits make an equality.
struct NonlinearConstraint {
  std::function<Vector(const Vector& x)> fun{};
  PerEntry lower = -std::numeric_limits<double>::infinity();
  PerEntry upper = std::numeric_limits<double>::infinity();

  // A row for each value. Without either, the server takes finite differences.
  std::function<Matrix(const Vector& x)> jacobian{};
  std::function<SparseMatrix(const Vector& x)> sparse_jacobian{};

  // Where the Jacobian may have entries. Differences then move several variables in one run.
  DataMatrix jac_sparsity{};
};

}  // namespace thalweg

#endif  // THALWEG_CONSTRAINTS_H_

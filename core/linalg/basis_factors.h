#ifndef THALWEG_CORE_LINALG_BASIS_FACTORS_H_
#define THALWEG_CORE_LINALG_BASIS_FACTORS_H_

#include <vector>

#include "core/runtime/vector.h"

namespace thalweg::core {

// The Cholesky factors of a positive semidefinite matrix, on a basis of its columns. Each of the
// other columns is a combination of those, up to a share `least_pivot` of its diagonal entry.
class BasisFactors {
 public:
  // The diagonal must be positive.
  BasisFactors(Matrix matrix, double least_pivot);

  bool has_full_rank() const { return lower_.rows() == units_.size(); }

  // The inverse roots of the diagonal.
  const Vector& units() const { return units_; }

  // Solves the equations of the basis for its entries, with the other entries at 0.
  Vector Solve(const Vector& right_side) const;

  // `v` with the entries of the basis set to 0.
  Vector OutsideBasis(Vector v) const;

 private:
  void FactorWithPivots(const Matrix& matrix, double least_pivot);

  Vector units_;
  std::vector<int> basis_;
  Matrix lower_;  // for the matrix scaled to a unit diagonal, in the order of `basis_`
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_BASIS_FACTORS_H_

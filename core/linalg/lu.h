#ifndef THALWEG_CORE_LINALG_LU_H_
#define THALWEG_CORE_LINALG_LU_H_

#include "core/linalg/dense.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

// The factors of a square matrix a, by elimination with pivots. Like the products of dense.h, it
// uses the widest vectors that the processor has.
class Lu {
 public:
  explicit Lu(const MatrixView& a);

  Vector Solve(const VectorView& b) const;            // inverse(a) b
  Vector SolveTransposed(const VectorView& b) const;  // inverse(a') b
  Matrix SolveRows(const MatrixView& b) const;        // Solve() for each row of b

 private:
  Index size() const { return order_.size(); }
  void FactorPanel(Index first, Index end);
  void UpdateRest(Index first, Index end);

  // The rows of `a`, in `order_`, are L U. L has ones on its diagonal. Below them is padding.
  Matrix factors_;
  Eigen::VectorXi order_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_LU_H_

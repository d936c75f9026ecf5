#include "core/linalg/basis_factors.h"

#include <Eigen/Cholesky>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

namespace thalweg::core {

BasisFactors::BasisFactors(Matrix matrix, double least_pivot)
    : units_(matrix.diagonal().cwiseSqrt().cwiseInverse()), basis_(matrix.rows()) {
  std::iota(basis_.begin(), basis_.end(), 0);
  matrix = units_.asDiagonal() * matrix * units_.asDiagonal();
  const Eigen::LLT<Matrix> blocked(matrix);
  if (blocked.info() == Eigen::Success && blocked.rcond() > least_pivot) {
    lower_ = blocked.matrixL();
  } else {
    FactorWithPivots(matrix, least_pivot);
  }
}

// Always takes the column of which the most is left: N. Higham, "Analysis of the Cholesky
// decomposition of a semi-definite matrix", 1990. Eigen's LDLT pivots on the original diagonal,
// which does not reveal the rank.
void BasisFactors::FactorWithPivots(const Matrix& matrix, double least_pivot) {
  const Index n = matrix.rows();
  lower_.setZero(n, n);
  Vector left = Vector::Ones(n);
  Index rank = 0;
  for (Index next = 0; rank < n && left.tail(n - rank).maxCoeff(&next) > least_pivot; ++rank) {
    std::swap(basis_[rank], basis_[rank + next]);
    std::swap(left[rank], left[rank + next]);
    lower_.row(rank).head(rank).swap(lower_.row(rank + next).head(rank));

    const Index below = n - rank - 1;
    Vector column = matrix.col(basis_[rank])(std::span(basis_).last(below));
    column.noalias() -=
        lower_.bottomLeftCorner(below, rank) * lower_.row(rank).head(rank).transpose();
    lower_(rank, rank) = std::sqrt(left[rank]);
    lower_.col(rank).tail(below) = column / lower_(rank, rank);
    left.tail(below) -= lower_.col(rank).tail(below).cwiseAbs2();
  }
  basis_.resize(rank);
  lower_.conservativeResize(rank, rank);
}

Vector BasisFactors::Solve(const Vector& right_side) const {
  const std::span<const int> basis = basis_;
  Vector part = units_.cwiseProduct(right_side)(basis);
  lower_.triangularView<Eigen::Lower>().solveInPlace(part);
  lower_.triangularView<Eigen::Lower>().transpose().solveInPlace(part);
  Vector solution = Vector::Zero(units_.size());
  solution(basis) = part;
  return units_.cwiseProduct(solution);
}

Vector BasisFactors::OutsideBasis(Vector v) const {
  for (const int k : basis_) v[k] = 0;
  return v;
}

}  // namespace thalweg::core

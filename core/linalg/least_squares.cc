#include "core/linalg/least_squares.h"

#include <Eigen/QR>
#include <algorithm>
#include <cmath>

#include "core/runtime/interrupt.h"

namespace thalweg::core {

namespace {

// The triangle of a QR factorization, with at most this many rows.
Matrix Triangulate(const Matrix& matrix, Index rows) {
  CheckInterrupt();
  const Eigen::HouseholderQR<Matrix> factors(matrix);
  return factors.matrixQR().topRows(std::min(rows, matrix.rows())).triangularView<Eigen::Upper>();
}

}  // namespace

DampedLeastSquares::DampedLeastSquares(const Matrix& a, const Vector& b) {
  Matrix both(a.rows(), a.cols() + 1);
  both << a, b;
  both = Triangulate(both, a.cols());
  triangle_ = both.leftCols(a.cols());
  target_ = both.col(a.cols());
}

// The triangle and, in the last column, the target.
Matrix DampedLeastSquares::Damped(double damping) const {
  const Index n = triangle_.cols();
  Matrix stacked = Matrix::Zero(triangle_.rows() + n, n + 1);
  stacked.topRows(triangle_.rows()) << triangle_, target_;
  stacked.bottomRows(n).diagonal().setConstant(std::sqrt(damping));
  return Triangulate(stacked, n);
}

Vector DampedLeastSquares::Solve(double damping) const {
  const Matrix factored = Damped(damping);
  const Index n = factored.rows();
  return -factored.leftCols(n).triangularView<Eigen::Upper>().solve(factored.col(n));
}

DampedLeastSquares::Solution DampedLeastSquares::Within(double radius) const {
  const Index n = triangle_.cols();
  Solution solution{Vector::Zero(n), std::pow(kEpsilon * triangle_.norm(), 2)};
  // Newton's method on 1 / |z| climbs to the damping from below.
  for (int round = 0; round < 30 && solution.damping > 0; ++round) {
    const Matrix factored = Damped(solution.damping);
    const auto upper = factored.leftCols(n).triangularView<Eigen::Upper>();
    solution.z = -upper.solve(factored.col(n));
    const double length = Norm(solution.z);
    if (!(length > 1.1 * radius)) break;
    const Vector turned = upper.transpose().solve(solution.z / length);
    solution.damping += (length - radius) / radius / turned.squaredNorm();
  }
  return solution;
}

double DampedLeastSquares::Gain(const Vector& z) const {
  const Vector image = triangle_ * z;
  return -image.dot(target_ + image / 2);
}

Matrix DampedLeastSquares::InverseRoot() const {
  const Index n = triangle_.cols();
  return triangle_.triangularView<Eigen::Upper>().solve(Matrix::Identity(n, n));
}

}  // namespace thalweg::core

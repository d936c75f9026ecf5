#include "core/subproblems/least_squares.h"

#include <Eigen/QR>
#include <algorithm>
#include <cmath>

#include "core/linalg/hessian_model.h"
#include "core/runtime/interrupt.h"

namespace thalweg::core {

namespace {

// The triangle of a QR factorization, with at most this many rows.
Matrix Triangulate(const Matrix& matrix, Index rows) {
  CheckInterrupt();
  const Eigen::HouseholderQR<Matrix> factors(matrix);
  return factors.matrixQR().topRows(std::min(rows, matrix.rows())).triangularView<Eigen::Upper>();
}

// R of A = QR, and in one more column Q'b. Only a block of the rows is dense at a time.
Matrix Triangulate(const SparseRows& a, const Vector& b) {
  constexpr Index kLeastBlock = 4096;
  const Index n = a.cols();
  const Index block = std::max(kLeastBlock, 8 * n);
  Matrix triangle(0, n + 1);
  for (Index first = 0; first < a.rows(); first += block) {
    const Index count = std::min(block, a.rows() - first);
    Matrix stacked(triangle.rows() + count, n + 1);
    stacked.topRows(triangle.rows()) = triangle;
    stacked.bottomLeftCorner(count, n) = a.middleRows(first, count);
    stacked.bottomRightCorner(count, 1) = b.segment(first, count);
    triangle = Triangulate(stacked, n);
  }
  return triangle;
}

class Rotations final : public DampedLeastSquares {
 public:
  Rotations(const SparseRows& a, const Vector& b) : a_(a), both_(Triangulate(a, b)) {}

  Vector Solve(double damping) override {
    Matrix stacked = Matrix::Zero(both_.rows() + n(), n() + 1);
    stacked.topRows(both_.rows()) = both_;
    stacked.bottomRows(n()).diagonal().setConstant(std::sqrt(damping));
    damped_ = Triangulate(stacked, n());
    return -damped_.leftCols(n()).triangularView<Eigen::Upper>().solve(damped_.col(n()));
  }

  void Aim(const Vector& b) override { both_ = Triangulate(a_, b); }

  double Gain(const Vector& z) const override {
    const Vector image = both_.leftCols(n()) * z;
    return -image.dot(both_.col(n()) + image / 2);
  }

  double Size() const override { return both_.leftCols(n()).norm(); }

  std::unique_ptr<CurvatureModel> Curvature(double damping, const Vector& stretch) override {
    Matrix hessian = both_.leftCols(n()).transpose() * both_.leftCols(n());
    hessian.diagonal().array() += 1e-12 * hessian.diagonal().array() + damping;
    hessian = stretch.asDiagonal() * hessian * stretch.asDiagonal();
    return MakeHessianModel(hessian.reshaped(), Vector::Ones(n()), 0);
  }

 private:
  Index n() const { return a_.cols(); }

  double InverseSquare(const Vector& v) override {
    const auto upper = damped_.leftCols(n()).triangularView<Eigen::Upper>();
    return Vector(upper.transpose().solve(v)).squaredNorm();
  }

  const SparseRows& a_;
  Matrix both_;
  Matrix damped_;
};

}  // namespace

std::unique_ptr<DampedLeastSquares> DampedLeastSquares::ByRotations(const SparseRows& a,
                                                                    const Vector& b) {
  return std::make_unique<Rotations>(a, b);
}

// Newton's method on 1 / |z| climbs to the damping from below.
DampedLeastSquares::Solution DampedLeastSquares::Within(double radius) {
  constexpr int kMostRounds = 30;
  Solution solution{{},
                    std::max(std::pow(kEpsilon * Size(), 2), std::numeric_limits<double>::min())};
  for (int round = 0; round < kMostRounds; ++round) {
    solution.z = Solve(solution.damping);
    const double length = Norm(solution.z);
    if (!(length > 1.1 * radius)) break;
    solution.damping += (length - radius) / radius / InverseSquare(solution.z / length);
  }
  return solution;
}

Matrix InverseRoot(const SparseRows& a) {
  const Index n = a.cols();
  const Matrix both = Triangulate(a, Vector::Zero(a.rows()));
  return both.leftCols(n).triangularView<Eigen::Upper>().solve(Matrix::Identity(n, n));
}

}  // namespace thalweg::core

#include "core/linalg/spectral.h"

#include <Eigen/Eigenvalues>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "Spectra/SymEigsSolver.h"

namespace thalweg::core {

namespace {

constexpr Index kKrylovSize = 24;
constexpr Index kMaxRestarts = 300;

// Divides by the largest entry, so that squares stay in range, and returns that.
double Normalize(Matrix& matrix) {
  const double largest = matrix.cwiseAbs().maxCoeff();
  if (largest > 0) matrix /= largest;
  return largest;
}

// The matrix, transposed if it is wider than it is tall.
Matrix Tall(const Eigen::Ref<const Matrix>& matrix) {
  return matrix.rows() >= matrix.cols() ? Matrix(matrix) : Matrix(matrix.transpose());
}

Matrix Gram(const Matrix& tall) { return tall.transpose() * tall; }

Matrix Eigenvectors(const Matrix& symmetric) {
  return Eigen::SelfAdjointEigenSolver<Matrix>(symmetric).eigenvectors();
}

// What Spectra multiplies by: M, or M'M without forming it.
struct Operator {
  using Scalar = double;

  // NOLINTBEGIN(readability-identifier-naming): Spectra fixes these names.
  Index rows() const { return matrix.cols(); }
  Index cols() const { return matrix.cols(); }
  void perform_op(const double* input, double* output) const {
    Eigen::Map<Vector>(output, rows()) = Apply(Eigen::Map<const Vector>(input, rows()));
  }
  // NOLINTEND(readability-identifier-naming)

  Vector Apply(const Vector& v) const {
    const Vector image = matrix * v;
    return squared ? Vector(matrix.transpose() * image) : image;
  }

  const Matrix& matrix;
  bool squared;
};

struct Ritz {
  Vector vector;
  double value = 0;
  double residual = kInfinity;  // the eigenvalue is within this of `value`
};

Ritz Measure(const Operator& op, const Vector& candidate) {
  const Vector vector = candidate.normalized();
  const Vector image = op.Apply(vector);
  const double value = vector.dot(image);
  return {vector, value, (image - value * vector).norm()};
}

Ritz Top(Operator op, double accuracy) {
  if (op.rows() > kKrylovSize) {
    // Lanczos can break down when there are few distinct eigenvalues, so nothing is taken on trust.
    try {
      Spectra::SymEigsSolver<Operator> lanczos(op, 1, kKrylovSize);
      lanczos.init();
      if (lanczos.compute(Spectra::SortRule::LargestAlge, kMaxRestarts, accuracy) == 1) {
        Ritz ritz = Measure(op, lanczos.eigenvectors().col(0));
        const double allowed = 100 * accuracy * std::max(std::abs(ritz.value), 1.0);
        if (ritz.vector.norm() > 0.5 && ritz.residual <= allowed) return ritz;
      }
    } catch (const std::runtime_error&) {  // NOLINT(bugprone-empty-catch): solved directly below.
    }
  }
  Ritz ritz = Measure(op, Eigenvectors(op.squared ? Gram(op.matrix) : op.matrix).rightCols<1>());
  ritz.residual = 0;  // Rounding is the caller's to allow for.
  return ritz;
}

}  // namespace

void MapEigenvalues(const ValueMap& map, Eigen::Ref<Matrix> matrix) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(Matrix(matrix / 2 + matrix.transpose() / 2));
  Vector values = solver.eigenvalues();
  map(values);
  const Matrix scaled = solver.eigenvectors() * values.asDiagonal();
  const Matrix product = scaled * solver.eigenvectors().transpose();
  matrix = product / 2 + product.transpose() / 2;
}

void ShrinkSingularValues(const ValueMap& map, Eigen::Ref<Matrix> matrix) {
  Matrix tall = Tall(matrix);
  const double unit = Normalize(tall);
  const Matrix right = Eigenvectors(Gram(tall));
  Matrix left = tall * right;
  const Vector values = unit * left.colwise().norm();
  Vector shrunk = values;
  map(shrunk);
  if (shrunk == values) return;
  for (Index k = 0; k < values.size(); ++k) {
    left.col(k) *= values[k] > 0 ? shrunk[k] / values[k] * unit : 0;
  }
  tall = left * right.transpose();
  matrix = matrix.rows() >= matrix.cols() ? tall : Matrix(tall.transpose());
}

double NuclearNorm(const Eigen::Ref<const Matrix>& matrix) {
  Matrix tall = Tall(matrix);
  const double unit = Normalize(tall);
  return unit * Matrix(tall * Eigenvectors(Gram(tall))).colwise().norm().sum();
}

ExtremePair TopEigenvector(const Matrix& symmetric, double accuracy) {
  Matrix matrix = symmetric;
  const double unit = Normalize(matrix);
  if (unit == 0) return {Vector::Unit(matrix.rows(), 0), Vector::Unit(matrix.rows(), 0), 0};
  const Ritz ritz = Top({matrix, /*squared=*/false}, accuracy);
  return {ritz.vector, ritz.vector, unit * ritz.residual};
}

ExtremePair TopSingularPair(const Eigen::Ref<const Matrix>& matrix, double accuracy) {
  Matrix tall = Tall(matrix);
  const double unit = Normalize(tall);
  if (unit == 0) return {Vector::Unit(matrix.rows(), 0), Vector::Unit(matrix.cols(), 0), 0};
  const Ritz ritz = Top({tall, /*squared=*/true}, accuracy);
  // The square root of value + residual exceeds that of the value by at most this.
  ExtremePair pair{Vector(tall * ritz.vector).normalized(), ritz.vector,
                   unit * ritz.residual / (2 * std::sqrt(ritz.value))};
  if (matrix.rows() < matrix.cols()) std::swap(pair.left, pair.right);
  return pair;
}

}  // namespace thalweg::core

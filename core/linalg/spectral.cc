#include "core/linalg/spectral.h"

#include <Eigen/Eigenvalues>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <utility>

#include "Spectra/SymEigsSolver.h"
#include "core/runtime/interrupt.h"
#include "core/runtime/random.h"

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

Matrix Eigenvectors(const Matrix& symmetric) { return Diagonalize(symmetric).vectors; }

// What Spectra multiplies by.
struct Operator {
  using Scalar = double;

  // NOLINTBEGIN(readability-identifier-naming): Spectra fixes these names.
  Index rows() const { return size; }
  Index cols() const { return size; }
  void perform_op(const double* input, double* output) const {
    CheckInterrupt();
    Eigen::Map<Vector>(output, size) = product(Eigen::Map<const Vector>(input, size));
  }
  // NOLINTEND(readability-identifier-naming)

  Index size;
  const LinearMap& product;
};

Ritz Measure(const LinearMap& product, const Vector& candidate) {
  const Vector vector = candidate.normalized();
  const Vector image = product(vector);
  const double value = vector.dot(image);
  return {vector, value, (image - value * vector).norm()};
}

// Lanczos can break down when there are few distinct eigenvalues, so nothing is taken on trust.
std::optional<Ritz> RunLanczos(Operator op, double accuracy) {
  if (op.size <= kKrylovSize) return std::nullopt;
  try {
    Spectra::SymEigsSolver<Operator> lanczos(op, 1, kKrylovSize);
    lanczos.init();
    if (lanczos.compute(Spectra::SortRule::LargestAlge, kMaxRestarts, accuracy) != 1) {
      return std::nullopt;
    }
    Ritz ritz = Measure(op.product, lanczos.eigenvectors().col(0));
    const double allowed = 100 * accuracy * std::max(std::abs(ritz.value), 1.0);
    return ritz.vector.norm() > 0.5 && ritz.residual <= allowed ? std::optional(ritz)
                                                                : std::nullopt;
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
}

// Of M, or of M'M without forming it unless Lanczos fails.
Ritz Top(const Matrix& matrix, bool squared, double accuracy) {
  const LinearMap product = [&](const Vector& v) {
    const Vector image = matrix * v;
    return squared ? Vector(matrix.transpose() * image) : image;
  };
  if (auto ritz = RunLanczos({matrix.cols(), product}, accuracy)) return *std::move(ritz);
  Ritz ritz = Measure(product, Eigenvectors(squared ? Gram(matrix) : matrix).rightCols<1>());
  ritz.residual = 0;  // Rounding is the caller's to allow for.
  return ritz;
}

}  // namespace

void Eigenpairs::KeepAbove(double least) {
  std::vector<Index> kept;
  for (Index k = 0; k < values.size(); ++k) {
    if (values[k] > least) kept.push_back(k);
  }
  *this = {values(kept), vectors(Eigen::all, kept)};
}

Eigenpairs Diagonalize(const Matrix& symmetric) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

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

Ritz TopEigenpair(Index size, const LinearMap& product, double accuracy) {
  if (size <= kKrylovSize) {
    Matrix matrix(size, size);
    for (Index k = 0; k < size; ++k) matrix.col(k) = product(Vector::Unit(size, k));
    Normalize(matrix);
    return Measure(product, Eigenvectors(matrix).rightCols<1>());
  }
  Random random(0);
  Ritz ritz = Measure(product, Vector::NullaryExpr(size, [&] { return random.Uniform() - 0.5; }));
  const double unit = ritz.value;
  if (!(unit > 0 && unit < kInfinity)) return ritz;
  const LinearMap scaled = [&](const Vector& v) -> Vector { return product(v) / unit; };
  if (auto found = RunLanczos({size, scaled}, accuracy)) {
    return {std::move(found->vector), unit * found->value, unit * found->residual};
  }
  // Few distinct eigenvalues are what the power method is good at.
  for (int i = 0; i < kMaxRestarts && ritz.residual > accuracy * ritz.value; ++i) {
    ritz = Measure(product, scaled(ritz.vector));
  }
  return ritz;
}

ExtremePair TopEigenvector(const Matrix& symmetric, double accuracy) {
  Matrix matrix = symmetric;
  const double unit = Normalize(matrix);
  if (unit == 0) return {Vector::Unit(matrix.rows(), 0), Vector::Unit(matrix.rows(), 0), 0};
  const Ritz ritz = Top(matrix, /*squared=*/false, accuracy);
  return {ritz.vector, ritz.vector, unit * ritz.residual};
}

ExtremePair TopSingularPair(const Eigen::Ref<const Matrix>& matrix, double accuracy) {
  Matrix tall = Tall(matrix);
  const double unit = Normalize(tall);
  if (unit == 0) return {Vector::Unit(matrix.rows(), 0), Vector::Unit(matrix.cols(), 0), 0};
  const Ritz ritz = Top(tall, /*squared=*/true, accuracy);
  // The square root of value + residual exceeds that of the value by at most this.
  ExtremePair pair{Vector(tall * ritz.vector).normalized(), ritz.vector,
                   unit * ritz.residual / (2 * std::sqrt(ritz.value))};
  if (matrix.rows() < matrix.cols()) std::swap(pair.left, pair.right);
  return pair;
}

}  // namespace thalweg::core

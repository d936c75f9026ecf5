#include "core/linalg/spectral.h"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <utility>

#include "Spectra/SymEigsSolver.h"
#include "core/linalg/dense.h"
#include "core/runtime/interrupt.h"
#include "core/runtime/random.h"

namespace thalweg::core {

namespace {

constexpr Index kKrylovSize = 24;
constexpr Index kMaxRestarts = 300;

// A partial decomposition is quicker than the whole only for a small share of the vectors.
constexpr Index kFewestVectors = 12;
constexpr Index kColumnsPerVector = 12;
constexpr Index kPartialRestarts = 30;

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

Matrix Gram(const Matrix& tall) { return WeightedGram(tall, Vector::Ones(tall.rows())); }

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
    const Vector image = CombineColumns(matrix, v);
    return squared ? DotColumns(matrix, image) : image;
  };
  if (auto ritz = RunLanczos({matrix.cols(), product}, accuracy)) return *std::move(ritz);
  Ritz ritz = Measure(product, Eigenvectors(squared ? Gram(matrix) : matrix).rightCols<1>());
  ritz.residual = 0;  // Rounding is the caller's to allow for.
  return ritz;
}

// The eigenvectors of M'M with the largest values, in descending order. Empty if Lanczos fails.
Matrix TopRightVectors(const Matrix& tall, Index count) {
  const LinearMap product = [&](const Vector& v) {
    return DotColumns(tall, CombineColumns(tall, v));
  };
  try {
    Operator op{tall.cols(), product};
    Spectra::SymEigsSolver<Operator> lanczos(op, count, 2 * count + kKrylovSize);
    lanczos.init();
    if (lanczos.compute(Spectra::SortRule::LargestAlge, kPartialRestarts, 1e-13) != count)
      return {};
    return lanczos.eigenvectors();
  } catch (const std::runtime_error&) {
    return {};
  }
}

// Whether `right` has orthonormal singular vectors, and every other singular value is at most
// `floor`. Lanczos finds only one vector of a repeated value.
bool HasAllAbove(const Matrix& tall, const Matrix& right, double floor) {
  const Matrix images = TransposedProduct(tall, Product(tall, right));
  const Vector squares = images.cwiseProduct(right).colwise().sum();
  const Matrix overlaps = Gram(right) - Matrix::Identity(right.cols(), right.cols());
  if (!(overlaps.norm() < 1e-11) ||
      !((images - right * squares.asDiagonal()).norm() <= 1e-11 * squares.norm())) {
    return false;
  }
  const LinearMap rest = [&](Vector v) {
    AddColumns(right, -DotColumns(right, v), v);
    return DotColumns(tall, CombineColumns(tall, v));
  };
  const Ritz next = TopEigenpair(tall.cols(), rest, 1e-4);
  return next.value + next.residual <= floor * floor;
}

// The right singular vectors whose values `map` leaves above 0, if there are few. Otherwise empty.
// The values are those of `unit` times the matrix.
Matrix FewRightVectors(const ValueMap& map, const Matrix& tall, double unit) {
  for (Index count = kFewestVectors; count <= tall.cols() / kColumnsPerVector;) {
    const Matrix right = TopRightVectors(tall, count);
    if (right.size() == 0) break;
    // The values still unknown are guessed to fall as the last ones did.
    Vector values(tall.cols());
    values.head(count) = unit * Product(tall, right).colwise().norm();
    const double fall = (values[count - 4] - values[count - 1]) / 3;
    for (Index k = count; k < values.size(); ++k) values[k] = std::max(values[k - 1] - fall, 0.0);
    Vector shrunk = values;
    map(shrunk);
    const Index kept = (shrunk.array() > 0).count();
    const double floor = std::max(values[0] - shrunk[0], 0.0) / unit;
    if (kept < count) {
      // With one more, the largest value that is left lies clearly below the floor.
      const Matrix found = right.leftCols(std::min(kept + 2, count));
      return floor > 0 && HasAllAbove(tall, found, floor) ? found : Matrix();
    }
    count = std::max(2 * count, kept + kept / 2);
  }
  return {};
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

std::optional<Factors> ShrinkToFactors(const ValueMap& map,
                                       const Eigen::Ref<const Matrix>& matrix) {
  Matrix tall = Tall(matrix);
  const double unit = Normalize(tall);
  Matrix right = FewRightVectors(map, tall, unit);
  if (right.size() == 0) right = Eigenvectors(Gram(tall)).rowwise().reverse();
  const Matrix left = Product(tall, right);
  const Vector values = unit * left.colwise().norm();
  Vector shrunk = values;
  map(shrunk);
  if (shrunk == values) return std::nullopt;
  std::vector<Index> kept;
  for (Index k = 0; k < values.size(); ++k) {
    if (shrunk[k] > 0 && values[k] > 0) kept.push_back(k);
  }
  const Vector weights = unit * shrunk(kept).cwiseQuotient(values(kept));
  Factors factors{left(Eigen::all, kept) * weights.asDiagonal(), right(Eigen::all, kept)};
  if (matrix.rows() < matrix.cols()) factors.left.swap(factors.right);
  return factors;
}

void ShrinkSingularValues(const ValueMap& map, Eigen::Ref<Matrix> matrix) {
  if (const std::optional<Factors> factors = ShrinkToFactors(map, matrix)) {
    matrix = Product(factors->left, factors->right.transpose());
  }
}

Matrix Orthonormalize(const Matrix& columns) {
  return Eigen::HouseholderQR<Matrix>(columns).householderQ() *
         Matrix::Identity(columns.rows(), std::min(columns.rows(), columns.cols()));
}

double NuclearNorm(const Eigen::Ref<const Matrix>& matrix) {
  Matrix tall = Tall(matrix);
  const double unit = Normalize(tall);
  return unit * Product(tall, Eigenvectors(Gram(tall))).colwise().norm().sum();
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

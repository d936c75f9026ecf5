// Eigenvalues and singular values. The solvers are slow to compile, so they stay behind this
// header.

#ifndef THALWEG_CORE_LINALG_SPECTRAL_H_
#define THALWEG_CORE_LINALG_SPECTRAL_H_

#include <functional>
#include <optional>

#include "core/runtime/vector.h"

namespace thalweg::core {

struct Eigenpairs {
  Vector values;
  Matrix vectors;

  void KeepAbove(double least);
};

Eigenpairs Diagonalize(const Matrix& symmetric);

using ValueMap = std::function<void(Vector& values)>;

// Replaces `matrix` by its symmetric part with the eigenvalues, in ascending order, changed by
// `map`.
void MapEigenvalues(const ValueMap& map, Eigen::Ref<Matrix> matrix);

// The matrix whose singular values `map` has lowered by one amount, but not below 0. It gets them
// in descending order, and may not get those that would become 0. The result is empty if it changes
// none. The vectors come from the Gram matrix, so they do not tell apart values below 1e-8 of the
// largest.
std::optional<Factors> ShrinkToFactors(const ValueMap& map, const Eigen::Ref<const Matrix>& matrix);

// The same in place.
void ShrinkSingularValues(const ValueMap& map, Eigen::Ref<Matrix> matrix);

// Orthonormal columns whose span has the given ones, and as many unless there are fewer rows.
Matrix Orthonormalize(const Matrix& columns);

double NuclearNorm(const Eigen::Ref<const Matrix>& matrix);

using LinearMap = std::function<Vector(const Vector& v)>;

struct Ritz {
  Vector vector;
  double value = 0;
  double residual = kInfinity;  // the eigenvalue is within this of `value`
};

// Of a positive semidefinite matrix that is known only by its products, and never formed.
Ritz TopEigenpair(Index size, const LinearMap& product, double accuracy);

// Unit vectors that make left' M right as large as it can be, less at most `slack`.
struct ExtremePair {
  Vector left;
  Vector right;
  double slack = 0;
};

// By Lanczos's method, or directly for a small matrix. `accuracy` is relative to the largest value.
ExtremePair TopEigenvector(const Matrix& symmetric, double accuracy = 1e-12);
ExtremePair TopSingularPair(const Eigen::Ref<const Matrix>& matrix, double accuracy = 1e-12);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_SPECTRAL_H_

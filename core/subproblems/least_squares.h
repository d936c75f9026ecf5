#ifndef THALWEG_CORE_SUBPROBLEMS_LEAST_SQUARES_H_
#define THALWEG_CORE_SUBPROBLEMS_LEAST_SQUARES_H_

#include <memory>

#include "core/linalg/curvature_model.h"
#include "core/runtime/sparse_rows.h"

namespace thalweg::core {

// |A z + b|^2 + damping * |z|^2.
class DampedLeastSquares {
 public:
  // QR factorizations of the dense matrix, which lose half as many digits as A'A would. `a` must
  // outlive them.
  static std::unique_ptr<DampedLeastSquares> ByRotations(const SparseRows& a, const Vector& b);

  // A Cholesky factorization of A'A, in time and memory that follow its entries.
  static std::unique_ptr<DampedLeastSquares> ByNormalEquations(const SparseRows& a,
                                                               const Vector& b);

  virtual ~DampedLeastSquares() = default;

  struct Solution {
    Vector z;
    double damping = 0;
  };

  // The minimizer for the least damping at which |z| is at most about `radius`: J. More, "The
  // Levenberg-Marquardt algorithm: implementation and theory", Lecture Notes in Mathematics 630.
  Solution Within(double radius);

  virtual Vector Solve(double damping) = 0;

  // Puts another vector in the place of b.
  virtual void Aim(const Vector& b) = 0;

  // |b|^2 / 2 - |A z + b|^2 / 2.
  virtual double Gain(const Vector& z) const = 0;

  // Of A, the root of the sum of the squares.
  virtual double Size() const = 0;

  // A'A + damping, for the variables z / stretch. It must not outlive this.
  virtual std::unique_ptr<CurvatureModel> Curvature(double damping, const Vector& stretch) = 0;

 private:
  // v' inverse(A'A + damping) v, for the damping of the latest Solve().
  virtual double InverseSquare(const Vector& v) = 0;
};

// A matrix whose product with its transpose is the inverse of A'A. It is not finite, or huge, if
// there is none. A must have as many rows as columns, or more.
Matrix InverseRoot(const SparseRows& a);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SUBPROBLEMS_LEAST_SQUARES_H_

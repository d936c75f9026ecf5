#ifndef THALWEG_CORE_LINALG_LEAST_SQUARES_H_
#define THALWEG_CORE_LINALG_LEAST_SQUARES_H_

#include "core/runtime/vector.h"

namespace thalweg::core {

// |A z + b|^2 + damping * |z|^2, by QR factorizations. They lose half as many digits as A'A would.
class DampedLeastSquares {
 public:
  DampedLeastSquares(const Matrix& a, const Vector& b);

  struct Solution {
    Vector z;
    double damping = 0;
  };

  // The minimizer for the least damping at which |z| is at most about `radius`: J. More, "The
  // Levenberg-Marquardt algorithm: implementation and theory", Lecture Notes in Mathematics 630.
  Solution Within(double radius) const;

  Vector Solve(double damping) const;

  // |b|^2 / 2 - |A z + b|^2 / 2.
  double Gain(const Vector& z) const;

  Matrix Gram() const { return triangle_.transpose() * triangle_; }

  // A matrix whose product with its transpose is the inverse of A'A. It is not finite, or huge, if
  // there is none. A must have as many rows as columns, or more.
  Matrix InverseRoot() const;

 private:
  Matrix Damped(double damping) const;

  Matrix triangle_;  // R of A = QR
  Vector target_;    // Q'b
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_LEAST_SQUARES_H_

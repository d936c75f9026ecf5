#ifndef THALWEG_CORE_LINALG_CURVATURE_MODEL_H_
#define THALWEG_CORE_LINALG_CURVATURE_MODEL_H_

#include "core/linalg/prox_jacobian.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

// A positive definite model scale() * B of the Hessian. Every operation is on B, which has no
// units, so nothing overflows however f is scaled.
class CurvatureModel {
 public:
  virtual ~CurvatureModel() = default;

  virtual double scale() const = 0;

  // An estimate of the largest eigenvalue of B.
  virtual double Stiffness() const = 0;

  // product = B v.
  virtual void Multiply(const Vector& v, Vector& product) = 0;

  // v <- inverse(B) v.
  virtual void Solve(Vector& v) = 0;

  virtual Matrix Inverse() = 0;

  // B is about R (base I - basis inverse(middle) basis') R for R = diag(roots). The matrices are
  // the model's own, or null if there is no such term.
  struct Parts {
    Vector roots;
    double base = 1;
    const Matrix* basis = nullptr;
    const Matrix* middle = nullptr;
  };
  virtual Parts Split() = 0;

  // Solve() for B plus the curvature of a face, restricted to it. `v` must lie in that face.
  virtual void SolveOnFace(const ProxJacobian& face, Vector& v) = 0;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_CURVATURE_MODEL_H_

#ifndef THALWEG_CORE_LINALG_PROX_JACOBIAN_H_
#define THALWEG_CORE_LINALG_PROX_JACOBIAN_H_

#include "core/runtime/checkpoint.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

// The derivative of a projection or prox, where it is the inverse of diag(1 / scale) + V V' within
// the face on which the result lies. The matrix diag(free) - U U' projects onto that face.
struct ProxJacobian {
  Vector free;     // 1 where an entry can move within the face, else 0
  Matrix normals;  // U: orthonormal columns on the free entries, possibly none
  Vector scale;    // in (0, 1]; below 1 where the face is curved
  Matrix bends{};  // V: orthogonal columns within the face; none unless `scale` is uniform

  void SetIdentity(Index dimension) {
    free.setOnes(dimension);
    normals.resize(dimension, 0);
    scale.setOnes(dimension);
    bends.resize(dimension, 0);
  }

  void ProjectOntoFace(Vector& v) const {
    v.array() *= free.array();
    for (Index k = 0; k < normals.cols(); ++k) v -= normals.col(k).dot(v) * normals.col(k);
  }

  // The same face for a step that is `factor` times as long.
  ProxJacobian ForStep(double factor) const;

  // Multiplies by a matrix R for which R'R is the derivative.
  void MultiplyByRoot(Matrix& columns) const;

  void Visit(Archive& archive);
};

// A derivative that is known only by its products with some directions.
struct FittedJacobian {
  ProxJacobian jacobian;
  // False if more directions would show more. The fit then overstates how freely the result moves.
  bool is_complete = true;
};

// Each entry of `responses` may be off by `noise`. Random directions need to be only two more than
// the normals and bends, however many the entries are.
FittedJacobian FitJacobian(const Matrix& directions, const Matrix& responses, double noise);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_PROX_JACOBIAN_H_

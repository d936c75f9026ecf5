#ifndef THALWEG_CORE_LINALG_PROX_JACOBIAN_H_
#define THALWEG_CORE_LINALG_PROX_JACOBIAN_H_

#include "core/runtime/vector.h"

namespace thalweg::core {

// The derivative of a projection or prox, where it is the inverse of diag(1 / scale) within the
// face on which the result lies. The matrix diag(free) - U U' projects onto that face.
struct ProxJacobian {
  Vector free;     // 1 where an entry can move within the face, else 0
  Matrix normals;  // U: orthonormal columns on the free entries, possibly none
  Vector scale;    // in (0, 1]; below 1 where the face is curved

  void SetIdentity(Index dimension) {
    free.setOnes(dimension);
    normals.resize(dimension, 0);
    scale.setOnes(dimension);
  }

  void ProjectOntoFace(Vector& v) const {
    v.array() *= free.array();
    for (Index k = 0; k < normals.cols(); ++k) v -= normals.col(k).dot(v) * normals.col(k);
  }
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_PROX_JACOBIAN_H_

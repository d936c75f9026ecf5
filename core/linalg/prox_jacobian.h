#ifndef THALWEG_CORE_LINALG_PROX_JACOBIAN_H_
#define THALWEG_CORE_LINALG_PROX_JACOBIAN_H_

#include "core/vector.h"

namespace thalweg::core {

// The derivative of a projection or prox, where it has the form scale * (diag(free) - u u').
// The matrix in brackets projects onto the face on which the result lies.
struct ProxJacobian {
  Vector free;       // 1 where an entry can move within the face, else 0
  Vector normal;     // u: a unit vector on the free entries, or empty
  double scale = 1;  // in (0, 1]; below 1 where the face is curved

  void SetIdentity(Index dimension) {
    free.setOnes(dimension);
    normal.resize(0);
    scale = 1;
  }

  void ProjectOntoFace(Vector& v) const {
    v.array() *= free.array();
    if (normal.size() > 0) v -= normal.dot(v) * normal;
  }
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_PROX_JACOBIAN_H_

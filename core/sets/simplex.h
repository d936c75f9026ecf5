#ifndef THALWEG_CORE_SETS_SIMPLEX_H_
#define THALWEG_CORE_SETS_SIMPLEX_H_

#include "core/sets/set.h"

namespace thalweg::core {

// x >= 0 with entries that sum to `total`.
SetOrError MakeSimplex(double total);

// Replaces `v` by its projection onto that set, in expected linear time.
void ProjectOntoSimplex(double total, Vector& v);

// The derivative of a projection that lands on the face of a simplex or an l1 ball: the entries
// that are not zero move, and the sum of their absolute values stays.
void DifferentiateOnSignedFace(const Vector& projection, ProxJacobian& jacobian);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_SIMPLEX_H_

#ifndef THALWEG_CORE_SETS_SIMPLEX_H_
#define THALWEG_CORE_SETS_SIMPLEX_H_

#include "core/sets/set.h"

namespace thalweg::core {

// x >= 0 with entries that sum to `total`.
SetOrError MakeSimplex(Index dimension, double total);

// Replaces `v` by its projection onto that set, in expected linear time.
void ProjectOntoSimplex(double total, Vector& v);

// The derivative of a projection onto a face where the entries with a weight of 0 do not move, and
// the weighted sum of the others stays.
void DifferentiateWithFixedSum(const Vector& weights, ProxJacobian& jacobian);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_SIMPLEX_H_

#ifndef THALWEG_CORE_SETS_POLYHEDRON_H_
#define THALWEG_CORE_SETS_POLYHEDRON_H_

#include "absl/status/status.h"
#include "core/sets/set.h"

namespace thalweg::core {

// A x <= b. A projection violates no row by more than 1e-13 of the sizes of v, x and b, with the
// rows scaled to unit length.
SetOrError MakePolyhedron(Index dimension, const Matrix& a, const Vector& b);
SetOrError MakePolyhedronFrom(Inequalities system);

// <normal, x> <= offset.
SetOrError MakeHalfSpace(Index dimension, const Vector& normal, double offset);

absl::Status ValidateSystem(Index dimension, const Matrix& a, const Vector& b);

// Scales each normal that is not zero to unit length, and its offset with it.
void NormalizeRows(Inequalities& system);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_POLYHEDRON_H_

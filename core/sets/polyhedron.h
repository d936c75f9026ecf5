// Sets of bounds and linear rows. An error names the field of set.proto.

#ifndef THALWEG_CORE_SETS_POLYHEDRON_H_
#define THALWEG_CORE_SETS_POLYHEDRON_H_

#include "core/sets/set.h"
#include "core/subproblems/linear_system.h"

namespace thalweg::core {

// least <= A x <= most, for a matrix of any rank whose entries are finite. A limit may be infinite,
// and `least` may have one entry for all rows.
// Rows that contradict each other by less than 1e-10 of their terms are moved apart.
SetOrError MakePolyhedron(Index dimension, const SparseRows& a, Vector least, Vector most);
SetOrError MakePolyhedron(LinearSystem system);

// The same with a program(), however small it is. Only that can take a penalty along.
SetOrError MakeSparsePolyhedron(LinearSystem system);

// A x = b.
SetOrError MakeAffineSet(Index dimension, const SparseRows& a, const Vector& b);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_POLYHEDRON_H_

// Sets of bounds and linear rows. An error names the field of set.proto.

#ifndef THALWEG_CORE_SETS_POLYHEDRON_H_
#define THALWEG_CORE_SETS_POLYHEDRON_H_

#include <cstdint>

#include "core/sets/set.h"
#include "core/subproblems/linear_system.h"

namespace thalweg::core {

// A large polyhedron takes a factorization to find whether it is empty. A member of an intersection
// leaves that to MakeIntersection(), which factors all rows together.
enum class Use : std::uint8_t { kAlone, kMember };

// least <= A x <= most, for a matrix of any rank whose entries are finite. A limit may be infinite,
// and `least` may have one entry for all rows.
// Rows that barely contradict each other are moved apart.
SetOrError MakePolyhedron(Index dimension, const SparseRows& a, Vector least, Vector most,
                          Use use = Use::kAlone);
SetOrError MakePolyhedron(LinearSystem system, Use use = Use::kAlone);

// The same with a program(), however small it is. Only that can take a penalty along.
SetOrError MakeSparsePolyhedron(LinearSystem system);

// A x = b.
SetOrError MakeAffineSet(Index dimension, const SparseRows& a, const Vector& b,
                         Use use = Use::kAlone);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_POLYHEDRON_H_

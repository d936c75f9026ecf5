#ifndef THALWEG_CORE_SETS_DENSE_POLYHEDRON_H_
#define THALWEG_CORE_SETS_DENSE_POLYHEDRON_H_

#include <memory>
#include <vector>

#include "core/sets/set.h"

namespace thalweg::core {

// A polyhedron with few variables, which projects and minimizes models by an active-set method. It
// meets each row to the rounding of its terms, or, where nearly parallel rows prevent that, to
// 1e-13 of the sizes of v and x. `whole` has its Rows(), and does all else. `sizes` balance those.
//
// If it finds no point, the result is null, and `conflict` has any rows that contradict each other.
std::unique_ptr<Set> MakeDensePolyhedron(std::shared_ptr<const Set> whole, const Vector& sizes,
                                         std::vector<Index>& conflict);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_DENSE_POLYHEDRON_H_

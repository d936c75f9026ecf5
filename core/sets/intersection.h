#ifndef THALWEG_CORE_SETS_INTERSECTION_H_
#define THALWEG_CORE_SETS_INTERSECTION_H_

#include <memory>
#include <vector>

#include "core/sets/set.h"

namespace thalweg::core {

// The points that lie in all of the sets. A projection is within about 1e-12 of each of them,
// relative to its own size, and lies exactly in a box among them.
SetOrError MakeIntersection(Index dimension, std::vector<std::unique_ptr<Set>> sets);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_INTERSECTION_H_

#ifndef THALWEG_CORE_STOPPING_LAGGARDS_H_
#define THALWEG_CORE_STOPPING_LAGGARDS_H_

#include <vector>

#include "core/vector.h"

namespace thalweg::core {

// Parts of the slope at x that the way from `start` has not explored: that of all the variables
// which have hardly moved for their slope, and that of the largest of them if the others hide it.
std::vector<Vector> FindLaggards(const Vector& start, const Vector& x, const Vector& slope);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_LAGGARDS_H_

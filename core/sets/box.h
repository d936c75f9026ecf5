#ifndef THALWEG_CORE_SETS_BOX_H_
#define THALWEG_CORE_SETS_BOX_H_

#include "core/sets/set.h"

namespace thalweg::core {

// lower <= x <= upper. Each bound has one entry or `dimension`, and may be infinite.
SetOrError MakeBox(Index dimension, Vector lower, Vector upper);

// No entry of x - center exceeds `radius` in absolute value.
SetOrError MakeLinfBall(Index dimension, double radius, Vector center);

// x >= 0.
SetOrError MakeOrthant(Index dimension);

// All of R^n.
std::unique_ptr<Set> MakeWholeSpace(Index dimension);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_BOX_H_

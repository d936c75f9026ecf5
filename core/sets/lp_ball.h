#ifndef THALWEG_CORE_SETS_LP_BALL_H_
#define THALWEG_CORE_SETS_LP_BALL_H_

#include "core/sets/set.h"

namespace thalweg::core {

// The p-norm of x is at most `radius`, for 1 < p < infinity.
SetOrError MakeLpBall(Index dimension, double p, double radius);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_LP_BALL_H_

#ifndef THALWEG_CORE_SETS_L1_BALL_H_
#define THALWEG_CORE_SETS_L1_BALL_H_

#include "core/sets/set.h"

namespace thalweg::core {

// The absolute values of x sum to at most `radius`.
SetOrError MakeL1Ball(Index dimension, double radius);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_L1_BALL_H_

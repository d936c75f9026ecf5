#ifndef THALWEG_CORE_SETS_L2_BALL_H_
#define THALWEG_CORE_SETS_L2_BALL_H_

#include "core/sets/set.h"

namespace thalweg::core {

// |x - center| <= radius. The centre has one entry or `dimension`.
SetOrError MakeL2Ball(Index dimension, double radius, Vector center);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_L2_BALL_H_

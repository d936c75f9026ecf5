#ifndef THALWEG_CORE_SETS_NUCLEAR_BALL_H_
#define THALWEG_CORE_SETS_NUCLEAR_BALL_H_

#include "core/sets/set.h"
#include "core/shape.h"

namespace thalweg::core {

// The singular values of x sum to at most `radius`.
SetOrError MakeNuclearBall(Shape shape, double radius);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_NUCLEAR_BALL_H_

#ifndef THALWEG_CORE_SETS_SECOND_ORDER_CONE_H_
#define THALWEG_CORE_SETS_SECOND_ORDER_CONE_H_

#include "core/sets/set.h"

namespace thalweg::core {

// The last entry of x is at least the Euclidean norm of the others.
SetOrError MakeSecondOrderCone();

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_SECOND_ORDER_CONE_H_

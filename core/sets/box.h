#ifndef THALWEG_CORE_SETS_BOX_H_
#define THALWEG_CORE_SETS_BOX_H_

#include "core/sets/set.h"

namespace thalweg::core {

// lower <= x <= upper. Each bound has one entry or `dimension`, and may be infinite.
SetOrError MakeBox(Index dimension, Vector lower, Vector upper);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_BOX_H_

#ifndef THALWEG_CORE_SETS_CAPPED_SIMPLEX_H_
#define THALWEG_CORE_SETS_CAPPED_SIMPLEX_H_

#include "core/sets/set.h"

namespace thalweg::core {

// 0 <= x <= cap, with entries that sum to `total`.
SetOrError MakeCappedSimplex(Index dimension, double cap, double total);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_CAPPED_SIMPLEX_H_

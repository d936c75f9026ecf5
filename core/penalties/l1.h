#ifndef THALWEG_CORE_PENALTIES_L1_H_
#define THALWEG_CORE_PENALTIES_L1_H_

#include "core/penalties/penalty.h"

namespace thalweg::core {

// The sum of weight[i] * |x[i]|. The weight has one entry or `dimension`.
PenaltyOrError MakeL1(Index dimension, Vector weight);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_PENALTIES_L1_H_

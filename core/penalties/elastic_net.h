// The l1 and squared l2 penalties, and their sum. A weight has one entry or `dimension`.

#ifndef THALWEG_CORE_PENALTIES_ELASTIC_NET_H_
#define THALWEG_CORE_PENALTIES_ELASTIC_NET_H_

#include "core/penalties/penalty.h"

namespace thalweg::core {

// The sum of l1[i] * |x[i]| + l2[i] * x[i]^2 / 2.
PenaltyOrError MakeElasticNet(Index dimension, Vector l1, Vector l2);

PenaltyOrError MakeL1(Index dimension, Vector weight);
PenaltyOrError MakeSquaredL2(Index dimension, Vector weight);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_PENALTIES_ELASTIC_NET_H_

#ifndef THALWEG_CORE_SETS_KNAPSACK_H_
#define THALWEG_CORE_SETS_KNAPSACK_H_

#include "core/sets/set.h"

namespace thalweg::core {

// The z for which the entries weights[i] * z[i] lie in [0, cap] and sum to `total`. This is what a
// simplex, with or without a cap, becomes in other units. The weights are powers of two.
std::unique_ptr<Set> MakeKnapsack(Vector weights, double cap, double total);

// The z for which the sum of weights[i] * |z[i]| is at most `radius`.
std::unique_ptr<Set> MakeWeightedL1Ball(Vector weights, double radius);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_KNAPSACK_H_

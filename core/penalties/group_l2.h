#ifndef THALWEG_CORE_PENALTIES_GROUP_L2_H_
#define THALWEG_CORE_PENALTIES_GROUP_L2_H_

#include <vector>

#include "core/penalties/penalty.h"

namespace thalweg::core {

// The sum over the groups of weight[g] * |the entries in group g|. `groups` gives each entry's
// group, counting from 0, or -1 for none. The weight has one entry, or one for each group.
PenaltyOrError MakeGroupL2(Index dimension, const std::vector<int>& groups, Vector weight);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_PENALTIES_GROUP_L2_H_

// The built-in penalties.

#ifndef THALWEG_CORE_PENALTIES_CATALOGUE_H_
#define THALWEG_CORE_PENALTIES_CATALOGUE_H_

#include <memory>
#include <vector>

#include "core/penalties/penalty.h"
#include "core/point/shape.h"

namespace thalweg::core {

// The l1 and squared l2 penalties, and their sum. A weight has one entry or `dimension`.

// The sum of l1[i] * |x[i]| + l2[i] * x[i]^2 / 2.
PenaltyOrError MakeElasticNet(Index dimension, Vector l1, Vector l2);

// The sum of weight[i] * |x[i] - center[i]|.
PenaltyOrError MakeL1(Index dimension, Vector weight, Vector center = Vector::Zero(1));

PenaltyOrError MakeSquaredL2(Index dimension, Vector weight);

// The sum over the groups of weight[g] * |the entries in group g|. `groups` gives each entry's
// group, counting from 0, or -1 for none. The weight has one entry, or one for each group.
PenaltyOrError MakeGroupL2(Index dimension, const std::vector<int>& groups, Vector weight);

// `weight` times the sum of the singular values of x.
PenaltyOrError MakeNuclearNorm(Shape shape, double weight);

// Penalties made from others.

std::unique_ptr<Penalty> Scale(std::shared_ptr<const Penalty> penalty, double factor);

// For an x with one more entry, which is not penalized.
std::unique_ptr<Penalty> SpareLastEntry(std::shared_ptr<const Penalty> penalty);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_PENALTIES_CATALOGUE_H_

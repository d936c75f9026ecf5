#ifndef THALWEG_CORE_PENALTIES_NUCLEAR_NORM_H_
#define THALWEG_CORE_PENALTIES_NUCLEAR_NORM_H_

#include "core/penalties/penalty.h"
#include "core/shape.h"

namespace thalweg::core {

// `weight` times the sum of the singular values of x.
PenaltyOrError MakeNuclearNorm(Shape shape, double weight);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_PENALTIES_NUCLEAR_NORM_H_

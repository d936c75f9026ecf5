#ifndef THALWEG_CORE_OBJECTIVES_QUADRATIC_H_
#define THALWEG_CORE_OBJECTIVES_QUADRATIC_H_

#include "core/data/sparse_data.h"
#include "core/objectives/objective.h"

namespace thalweg::core {

// x'Ax / 2 - b'x + c. An empty `b` is zero.
ObjectiveOrError MakeQuadratic(Index dimension, const Matrix& a, Vector b, double c);

// The same for a valid sparse matrix.
ObjectiveOrError MakeQuadratic(Index dimension, const CompressedRows& a, Vector b, double c);

// c'x + constant.
ObjectiveOrError MakeLinear(Vector c, double constant);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_OBJECTIVES_QUADRATIC_H_

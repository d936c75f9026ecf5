#ifndef THALWEG_CORE_LINALG_SIMPLEX_QP_H_
#define THALWEG_CORE_LINALG_SIMPLEX_QP_H_

#include "core/runtime/vector.h"

namespace thalweg::core {

// Minimizes |columns * weights|^2 / 2 + <costs, weights> over weights that are not negative and sum
// to 1. They come in as a start, and the time depends on how many columns it has wrong. The columns
// that end up in use are affinely independent, so there are at most one more than rows.
void MinimizeOnSimplex(const Matrix& columns, const Vector& costs, Vector& weights);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_SIMPLEX_QP_H_

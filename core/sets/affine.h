// Flat sets. The matrix is factored once and may have any rank.

#ifndef THALWEG_CORE_SETS_AFFINE_H_
#define THALWEG_CORE_SETS_AFFINE_H_

#include "core/sets/set.h"

namespace thalweg::core {

// A x = b.
SetOrError MakeAffineSet(Index dimension, const Matrix& a, const Vector& b);

// The vectors A y.
SetOrError MakeColumnSpan(Index dimension, const Matrix& a);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_AFFINE_H_

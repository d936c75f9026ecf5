// Products of dense matrices, with the widest vectors that the processor has. Eigen is compiled for
// the narrowest. Long products use all cores, and give the same bits with any number of them.

#ifndef THALWEG_CORE_LINALG_DENSE_H_
#define THALWEG_CORE_LINALG_DENSE_H_

#include "absl/functional/function_ref.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

using MatrixView = Eigen::Ref<const Matrix>;
using VectorView = Eigen::Ref<const Vector>;

// Unlike Eigen's middleRows(), this is defined for a matrix without columns, whose data is null.
using RowRange = Eigen::Map<const Matrix, Eigen::Unaligned, Eigen::OuterStride<>>;
RowRange RowsOf(const MatrixView& a, Index first, Index count);

// a' v.
Vector DotColumns(const MatrixView& a, const VectorView& v);

// sum += a weights.
void AddColumns(const MatrixView& a, const VectorView& weights, Eigen::Ref<Vector> sum);

// a weights.
Vector CombineColumns(const MatrixView& a, const VectorView& weights);

// a b.
Matrix Product(const MatrixView& a, const MatrixView& b);

// a' b.
Matrix TransposedProduct(const MatrixView& a, const MatrixView& b);

// a' diag(weights) a, for weights that are not negative. A row of weight 0 costs little.
Matrix WeightedGram(const MatrixView& a, const VectorView& weights);

// Goes through the rows of a tall matrix in blocks that stay in the cache, on several threads, and
// returns the sum of what `visit` adds to `outputs` zeros. Each begins at a multiple of 64 rows.
using BlockVisitor = absl::FunctionRef<void(Index first, Index count, Eigen::Ref<Vector> sum)>;
Vector SumOverBlocks(Index rows, Index columns, Index outputs, BlockVisitor visit);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_DENSE_H_

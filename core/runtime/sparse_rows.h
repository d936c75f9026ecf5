#ifndef THALWEG_CORE_RUNTIME_SPARSE_ROWS_H_
#define THALWEG_CORE_RUNTIME_SPARSE_ROWS_H_

#include <Eigen/SparseCore>
#include <span>

#include "core/runtime/checkpoint.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

// It is always compressed.
using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor>;

// Without the zeros.
template <class Derived>
SparseRows ToSparse(const Eigen::MatrixBase<Derived>& dense) {
  return dense.sparseView(0, 0);
}

// One that has no rows goes with any other.
SparseRows Stack(const SparseRows& top, const SparseRows& bottom);

Vector RowNorms(const SparseRows& a);

// Whether these are the places of a matrix's entries, as in the protocol's CompressedRows.
absl::Status ValidatePattern(std::span<const int> starts, std::span<const int> indices,
                             Index columns);

// It also loads a field that was saved as a Matrix.
void VisitSparse(Archive& archive, const std::string& name, SparseRows& a);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_RUNTIME_SPARSE_ROWS_H_

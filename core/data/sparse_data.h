#ifndef THALWEG_CORE_DATA_SPARSE_DATA_H_
#define THALWEG_CORE_DATA_SPARSE_DATA_H_

#include "core/data/data_matrix.h"

namespace thalweg::core {

// The protocol's CompressedRows describes these.
struct CompressedRows {
  Index rows = 0;
  Index columns = 0;
  SharedArray<int> starts;
  SharedArray<int> indices;
  SharedArray<double> values;
};

absl::Status Validate(const CompressedRows& matrix);

// The rest is for a valid matrix.

CompressedRows Transpose(const CompressedRows& matrix);

DataPointer MakeSparseData(CompressedRows matrix);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DATA_SPARSE_DATA_H_

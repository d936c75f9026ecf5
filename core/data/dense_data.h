#ifndef THALWEG_CORE_DATA_DENSE_DATA_H_
#define THALWEG_CORE_DATA_DENSE_DATA_H_

#include "core/data/data_matrix.h"

namespace thalweg::core {

// `entries` go row after row, and must be finite.
absl::StatusOr<DataPointer> MakeDenseData(Index rows, Index columns, SharedArray<double> entries);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DATA_DENSE_DATA_H_

#ifndef THALWEG_CORE_POINT_SHAPE_H_
#define THALWEG_CORE_POINT_SHAPE_H_

#include "absl/status/status.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

// How a vector reads as a matrix: row after row. A plain vector has no rows.
struct Shape {
  Index size = 0;
  Index rows = 0;

  bool IsMatrix() const { return rows > 0; }
  Index columns() const { return size / rows; }

  // A vector is stored row after row and a Matrix column after column, so the view that costs
  // nothing is the transpose.
  Eigen::Map<const Matrix> Transposed(const Vector& v) const { return {v.data(), columns(), rows}; }
  Eigen::Map<Matrix> Transposed(Vector& v) const {
    v.resize(size);
    return {v.data(), columns(), rows};
  }

  absl::Status RequireMatrix() const;
  absl::Status RequireSquare() const;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_POINT_SHAPE_H_

#include "core/sets/set.h"

#include <cmath>

namespace thalweg::core {

void Inequalities::Append(const Matrix& more_normals, const Vector& more_offsets) {
  const Index count = offsets.size() + more_offsets.size();
  normals.conservativeResize(more_normals.rows(), count);
  offsets.conservativeResize(count);
  normals.rightCols(more_offsets.size()) = more_normals;
  offsets.tail(more_offsets.size()) = more_offsets;
}

void Inequalities::AppendEqualities(const Matrix& more_normals, const Vector& more_offsets) {
  Append(more_normals, more_offsets);
  Append(-more_normals, -more_offsets);
}

void Inequalities::AppendBounds(const Vector& lower, const Vector& upper) {
  const Index count = lower.array().isFinite().count() + upper.array().isFinite().count();
  Matrix axes = Matrix::Zero(lower.size(), count);
  Vector bounds(count);
  for (Index i = 0, k = 0; i < lower.size(); ++i) {
    for (const auto& [sign, bound] : {std::pair(-1.0, lower[i]), std::pair(1.0, upper[i])}) {
      if (!std::isfinite(bound)) continue;
      axes(i, k) = sign;
      bounds[k++] = sign * bound;
    }
  }
  Append(axes, bounds);
}

}  // namespace thalweg::core

#include "core/sets/inequalities.h"

#include <cmath>
#include <utility>

#include "core/subproblems/linear_system.h"

namespace thalweg::core {

Inequalities Inequalities::Of(const LinearSystem& system, std::vector<Index>* sources) {
  const auto& [a, least, most, lower, upper] = system;
  Inequalities result{Matrix(a.cols(), 0), Vector()};
  result.AppendBounds(lower, upper);
  std::vector<Index> rows(result.offsets.size(), -1);
  const Index count =
      std::ssize(rows) + least.array().isFinite().count() + most.array().isFinite().count();
  result.normals.conservativeResize(Eigen::NoChange, count);
  result.offsets.conservativeResize(count);
  for (const auto& [sign, limits] : {std::pair(1.0, &most), std::pair(-1.0, &least)}) {
    for (Index i = 0; i < a.rows(); ++i) {
      if (!std::isfinite((*limits)[i])) continue;
      result.normals.col(std::ssize(rows)) = sign * a.row(i).transpose();
      result.offsets[std::ssize(rows)] = sign * (*limits)[i];
      rows.push_back(i);
    }
  }
  result.Normalize();
  if (sources != nullptr) *sources = std::move(rows);
  return result;
}

Inequalities Inequalities::Of(const Set* set, Index dimension) {
  return set != nullptr ? Of(*Describe(*set, dimension))
                        : Inequalities{Matrix(dimension, 0), Vector()};
}

void Inequalities::AppendBounds(const Vector& lower, const Vector& upper) {
  Index k = offsets.size();
  const Index added = lower.array().isFinite().count() + upper.array().isFinite().count();
  normals.conservativeResize(lower.size(), k + added);
  offsets.conservativeResize(k + added);
  normals.rightCols(added).setZero();
  for (Index i = 0; i < lower.size(); ++i) {
    for (const auto& [sign, bound] : {std::pair(-1.0, lower[i]), std::pair(1.0, upper[i])}) {
      if (!std::isfinite(bound)) continue;
      normals(i, k) = sign;
      offsets[k++] = sign * bound;
    }
  }
}

void Inequalities::Normalize() {
  for (Index k = 0; k < offsets.size(); ++k) {
    const double length = Norm(normals.col(k));
    if (length == 0) continue;
    normals.col(k) /= length;
    offsets[k] /= length;
  }
}

}  // namespace thalweg::core

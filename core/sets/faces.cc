#include "core/sets/faces.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/data/kernels.h"
#include "core/linalg/dense.h"
#include "core/runtime/random.h"

namespace thalweg::core {

Faces::Faces(Inequalities system) : system_(std::move(system)), rows_(count()) {
  for (Index k = 0; k < count(); ++k) {
    const auto normal = system_.normals.col(k);
    Index first = 0;
    Index end = normal.size();
    while (end > 0 && normal[end - 1] == 0) --end;
    while (first < end && normal[first] == 0) ++first;
    rows_[k] = {first, end - first};
  }
}

// Opposite rows miss any point by opposite amounts, to the bit.
void Faces::FindEqualities() {
  Random random(0);
  const Vector point =
      Vector::NullaryExpr(system_.normals.rows(), [&] { return random.Uniform(); });
  std::map<std::pair<double, double>, Index> single;
  for (Index k = 0; k < count(); ++k) {
    const auto twin = single.find({-Dot(k, point), -system_.offsets[k]});
    if (twin != single.end() && system_.normals.col(k) == -system_.normals.col(twin->second)) {
      rows_[twin->second].role = Role::kEquality;
      rows_[k].role = Role::kTwin;
    } else {
      single.emplace(std::pair(Dot(k, point), system_.offsets[k]), k);
    }
  }
}

double Faces::Dot(Index row, const Vector& x) const {
  const Index first = rows_[row].first;
  if (IsBound(row)) return system_.normals(first, row) * x[first];
  return kernels::Dot(Entries(row).data(), x.data() + first, rows_[row].length);
}

Vector Faces::DotEach(Index row, const Eigen::Ref<const Matrix>& columns) const {
  const RowRange stretch = RowsOf(columns, rows_[row].first, rows_[row].length);
  if (IsBound(row)) return Entries(row)[0] * stretch.transpose();
  return DotColumns(stretch, Entries(row));
}

double Faces::Terms(Index row, const Vector& x) const {
  return Entries(row).cwiseProduct(x.segment(rows_[row].first, rows_[row].length)).lpNorm<1>();
}

double Faces::Miss(Index row, double excess) const {
  return role(row) == Role::kEquality ? std::abs(excess) : excess;
}

bool Faces::Contains(const Vector& x) const {
  for (Index k = 0; k < count(); ++k) {
    const double excess = Dot(k, x) - system_.offsets[k];
    if (!(excess <= 0 || excess <= kRounding * Terms(k, x))) return false;
  }
  return true;
}

std::vector<Index> Faces::Touching(const Vector* x) const {
  const double near = x != nullptr ? 1e-12 * Norm(*x) : 0;
  std::vector<Index> rows;
  for (Index k = 0; k < count(); ++k) {
    if (role(k) == Role::kEquality ||
        (role(k) == Role::kInequality && x != nullptr && Dot(k, *x) >= system_.offsets[k] - near)) {
      rows.push_back(k);
    }
  }
  std::ranges::sort(
      rows, {}, [&](Index k) { return std::tuple(!IsBound(k), role(k) != Role::kEquality, k); });
  return rows;
}

void Faces::Pin(std::span<const Index> rows, const Vector& offsets, Vector& x) const {
  for (const Index k : rows) {
    // Adding 0 turns -0 into 0.
    if (IsBound(k)) x[rows_[k].first] = offsets[k] / Entries(k)[0] + 0.0;
  }
}

}  // namespace thalweg::core

#include "core/oracles/directions.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace thalweg::core {

Directions::Directions(const Stencil& stencil, const Vector& x, const Vector& least_sizes,
                       const Vector& most_sizes, const Grouping* grouping)
    : stencil_(stencil), grouping_(are_axes() ? grouping : nullptr), bases_{x} {
  if (are_axes()) {
    sizes_ = x.cwiseAbs().cwiseMin(most_sizes).cwiseMax(least_sizes);
    below_ = (x - stencil.lower).cwiseMax(0);
    above_ = (stencil.upper - x).cwiseMax(0);
    return;
  }
  const Index count = x.size() + (stencil.has_center ? 1 : 0);
  const double length = std::max(Norm(x), std::min(least_sizes.maxCoeff(), stencil.reach));
  const double span = stencil.reach + Norm(stencil.center - x);
  sizes_.setConstant(count, stencil.reach > 0 ? length / span * stencil.reach : 1);
  below_.setZero(count);
  above_.setConstant(count, stencil.reach / 2);
}

double Directions::Toward(Index i, double length) const {
  if (grouping_ != nullptr && grouping_->RowsOf(i).empty()) return 0;
  length = std::min(length, std::max(below_[i], above_[i]) / 2);
  return Exactly(i, Fits(i, 2 * length) ? length : -length);
}

double Directions::Exactly(Index i, double offset) const {
  if (!are_axes()) return offset;
  const double entry = bases_[0][i];
  return std::clamp(entry + offset, stencil_.lower[i], stencil_.upper[i]) - entry;
}

Variation Directions::Point(Index i, double offset) {
  if (offset == 0) return {0, 0, bases_[0][0]};
  if (are_axes()) {
    return {0, i, std::clamp(bases_[0][i] + offset, stencil_.lower[i], stencil_.upper[i])};
  }
  const auto base = std::ranges::find(base_offsets_, offset) - base_offsets_.begin();
  if (base == std::ssize(bases_)) {
    Vector moved = bases_[0] + offset / stencil_.reach * (stencil_.center - bases_[0]);
    bases_.push_back(std::move(moved));
    base_offsets_.push_back(offset);
  }
  const Vector& point = bases_[base];
  if (i == point.size()) return {static_cast<int>(base), 0, point[0]};
  return {static_cast<int>(base), i, point[i] + offset};
}

Variation Directions::Join(Variation first, Variation second) {
  if (first.base == 0) {
    first.base = static_cast<int>(bases_.size());
    Vector base = bases_[0];
    bases_.push_back(std::move(base));
  }
  bases_[first.base][second.index] = second.value;
  return first;
}

Vector Directions::Share(Index i, const Vector& all) const {
  return grouping_ != nullptr ? Vector(all(grouping_->RowsOf(i))) : all;
}

Vector Directions::Spread(Index i, const Vector& share, Index functions) const {
  if (grouping_ == nullptr) return share;
  Vector all =
      Vector::Constant(functions, Norm(share) / std::sqrt(static_cast<double>(share.size())));
  all(grouping_->RowsOf(i)) = share;
  return all;
}

SparseRows Directions::ToAxes(const std::vector<Vector>& slopes, Index functions) const {
  const Index n = bases_[0].size();
  Eigen::SparseMatrix<double> columns(functions, n);
  for (Index i = 0; i < n; ++i) {
    Vector own = slopes[i];
    if (count() > n && slopes[n].size() > 0)
      own = own.size() > 0 ? Vector(own - slopes[n]) : -slopes[n];
    columns.startVec(i);
    for (Index k = 0; k < own.size(); ++k) {
      if (own[k] != 0)
        columns.insertBack(grouping_ != nullptr ? grouping_->RowsOf(i)[k] : k, i) = own[k];
    }
  }
  columns.finalize();
  return columns;
}

}  // namespace thalweg::core

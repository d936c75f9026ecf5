#include "core/methods/frank_wolfe/atom.h"

#include <cmath>
#include <utility>

#include "core/data/kernels.h"

namespace thalweg::core {

Atom::Atom(const Vector& point, Shape shape) {
  const Index count = (point.array() != 0).count();
  if (shape.IsMatrix() && count > shape.rows + shape.columns() && Factor(point, shape)) return;
  // Sums over all entries need no indices, and are several times quicker.
  const bool whole = point.size() >= 64 && 2 * count > point.size();
  indices_.resize(whole ? point.size() : count);
  entries_.resize(indices_.size());
  for (int i = 0, k = 0; i < point.size(); ++i) {
    if (point[i] == 0 && !whole) continue;
    indices_[k] = i;
    entries_[k++] = point[i];
  }
}

// A matrix of rank one is the product of the row and the column through its largest entry.
bool Atom::Factor(const Vector& point, Shape shape) {
  const auto transposed = shape.Transposed(point);
  Index row = 0;
  Index column = 0;
  const double largest = transposed.cwiseAbs().maxCoeff(&column, &row);
  Vector left = transposed.row(column).transpose();
  Vector right = transposed.col(row) / transposed(column, row);
  for (Index i = 0; i < shape.rows; ++i) {
    if ((transposed.col(i) - left[i] * right).cwiseAbs().maxCoeff() > 16 * kEpsilon * largest) {
      return false;
    }
  }
  left_ = std::move(left);
  right_ = std::move(right);
  return true;
}

bool Atom::operator==(const Atom& other) const {
  return IsFactored() == other.IsFactored() && stored() == other.stored() &&
         entries_ == other.entries_ && indices_ == other.indices_ && left_ == other.left_ &&
         right_ == other.right_;
}

double Atom::Dot(const Vector& v) const {
  if (IsFactored()) return right_.dot(Vector(Shape{v.size(), left_.size()}.Transposed(v) * left_));
  if (entries_.size() == v.size()) return kernels::Dot(entries_.data(), v.data(), v.size());
  double sum = 0;
  for (Index k = 0; k < entries_.size(); ++k) sum += entries_[k] * v[indices_[k]];
  return sum;
}

double Atom::Dot(const Atom& other, const Vector& dense) const {
  return IsFactored() && other.IsFactored() ? left_.dot(other.left_) * right_.dot(other.right_)
                                            : Dot(dense);
}

void Atom::WriteTo(Index dimension, Vector& point) const {
  if (IsFactored()) {
    Shape{dimension, left_.size()}.Transposed(point).noalias() = right_ * left_.transpose();
    return;
  }
  if (entries_.size() == dimension) {
    point = entries_;
    return;
  }
  point.setZero(dimension);
  for (Index k = 0; k < entries_.size(); ++k) point[indices_[k]] = entries_[k];
}

void Atom::Visit(Archive& archive) {
  archive.Field("indices", indices_);
  archive.Field("entries", entries_);
  archive.Field("left", left_);
  archive.Field("right", right_);
  if (!archive.Lacks("direction")) archive.Field("direction", direction);
}

}  // namespace thalweg::core

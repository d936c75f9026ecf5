#include "core/methods/active_set.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace thalweg::core {

namespace {

constexpr Index kMaxAtoms = 4096;
constexpr Index kMaxEntries = Index{1} << 24;  // 200 MB
constexpr Index kMinAtomsToMerge = 4;

}  // namespace

Atom::Atom(const Vector& point)
    : indices_((point.array() != 0).count()), entries_(indices_.size()) {
  for (int i = 0, k = 0; i < point.size(); ++i) {
    if (point[i] == 0) continue;
    indices_[k] = i;
    entries_[k++] = point[i];
  }
}

bool Atom::operator==(const Atom& other) const {
  return stored() == other.stored() && indices_ == other.indices_ && entries_ == other.entries_;
}

double Atom::Dot(const Vector& v) const {
  if (stored() == v.size()) return entries_.dot(v);
  double sum = 0;
  for (Index k = 0; k < stored(); ++k) sum += entries_[k] * v[indices_[k]];
  return sum;
}

Vector Atom::Dot(const Matrix& columns) const {
  if (8 * stored() > columns.rows()) {
    Vector point;
    WriteTo(columns.rows(), point);
    return columns.transpose() * point;
  }
  Vector sum = Vector::Zero(columns.cols());
  for (Index k = 0; k < stored(); ++k) sum += entries_[k] * columns.row(indices_[k]).transpose();
  return sum;
}

void Atom::WriteTo(Index dimension, Vector& point) const {
  point.setZero(dimension);
  for (Index k = 0; k < stored(); ++k) point[indices_[k]] = entries_[k];
}

void Atom::Visit(Archive& archive) {
  archive.Field("indices", indices_);
  archive.Field("entries", entries_);
}

void ActiveSet::Reset(const Vector& start) {
  dimension_ = start.size();
  atoms_.assign(1, Atom(start));
  weights_.setOnes(1);
}

Index ActiveSet::Include(const Vector& point) {
  Atom atom(point);
  const Index index = std::ranges::find(atoms_, atom) - atoms_.begin();
  if (index == size()) {
    atoms_.push_back(std::move(atom));
    weights_.conservativeResize(index + 1);
    weights_[index] = 0;
  }
  return index;
}

Vector ActiveSet::Dot(const Vector& v) const {
  Vector products(size());
  for (Index i = 0; i < size(); ++i) products[i] = atoms_[i].Dot(v);
  return products;
}

void ActiveSet::Combine(const Vector& weights, Vector& point) const {
  struct Range {
    double low = kInfinity;
    double high = -kInfinity;
    Index atoms = 0;
  };
  std::vector<Range> ranges(dimension_);
  const double total = weights.sum();
  const Index used = (weights.array() > 0).count();
  point.setZero(dimension_);
  for (Index i = 0; i < size(); ++i) {
    if (weights[i] <= 0) continue;
    const Atom& atom = atoms_[i];
    const double share = weights[i] / total;
    for (Index k = 0; k < atom.stored(); ++k) {
      const double entry = atom.entries_[k];
      point[atom.indices_[k]] += share * entry;
      Range& range = ranges[atom.indices_[k]];
      range = {std::min(range.low, entry), std::max(range.high, entry), range.atoms + 1};
    }
  }
  for (Index j = 0; j < dimension_; ++j) {
    const Range& range = ranges[j];
    if (range.atoms == used) point[j] = std::clamp(point[j], range.low, range.high);
  }
}

void ActiveSet::MoveWeights(const Vector& target, double fraction) {
  weights_ = (1 - fraction) * weights_ + fraction * target;
  weights_ /= weights_.sum();
  DropUnused();
  Index entries = 0;
  for (const Atom& atom : atoms_) entries += atom.stored();
  if (size() > kMaxAtoms || (entries > kMaxEntries && size() >= kMinAtomsToMerge)) {
    MergeLighterHalf();
  }
}

void ActiveSet::DropUnused() {
  Index kept = 0;
  for (Index i = 0; i < size(); ++i) {
    if (weights_[i] <= 0) continue;
    std::swap(atoms_[kept], atoms_[i]);
    weights_[kept++] = weights_[i];
  }
  atoms_.resize(kept);
  weights_.conservativeResize(kept);
}

void ActiveSet::MergeLighterHalf() {
  std::vector<Index> order(size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index i) { return weights_[i]; });
  Vector light = Vector::Zero(size());
  for (Index k = 0; k < size() / 2; ++k) std::swap(light[order[k]], weights_[order[k]]);
  Vector mean;
  Combine(light, mean);
  const Index merged = Include(mean);
  weights_[merged] += light.sum();
  DropUnused();
}

void ActiveSet::Visit(Archive& archive) {
  archive.Field("dimension", dimension_);
  archive.Field("atoms", atoms_);
  archive.Field("weights", weights_);
}

}  // namespace thalweg::core

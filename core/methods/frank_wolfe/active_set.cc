#include "core/methods/frank_wolfe/active_set.h"

#include <Eigen/QR>
#include <algorithm>
#include <numeric>
#include <utility>

namespace thalweg::core {

namespace {

constexpr Index kMaxAtoms = 4096;
constexpr Index kMaxEntries = Index{1} << 24;  // 200 MB
constexpr Index kMinAtomsToMerge = 4;

// Finding dependent atoms costs the cube of the dimension, so it waits until there are many.
constexpr Index kMaxDimensionToReduce = 500;
constexpr Index kSpareAtoms = 64;

}  // namespace

// A sparse entry has an index too.
double ActiveSet::MostDoubles(double dimension) {
  return std::min<double>(kMaxAtoms * dimension, 2 * kMaxEntries);
}

void ActiveSet::Reset(const Vector& start, Shape shape) {
  shape_ = shape;
  atoms_.assign(1, Atom(start, shape));
  weights_.setOnes(1);
  serials_ = {++last_serial_};
}

Index ActiveSet::Include(const Vector& point) {
  Atom atom(point, shape_);
  const Index index = std::ranges::find(atoms_, atom) - atoms_.begin();
  if (index == size()) {
    atoms_.push_back(std::move(atom));
    serials_.push_back(++last_serial_);
    weights_.conservativeResize(index + 1);
    weights_[index] = 0;
  }
  return index;
}

void ActiveSet::NoteDirection(Index i, const Vector& direction, Index room) {
  for (const Atom& atom : atoms_) room -= atom.direction.size();
  if (direction.size() <= room) atoms_[i].direction = direction;
}

Matrix ActiveSet::Directions() const {
  std::vector<Index> known;
  for (Index i = 0; i < size(); ++i) {
    if (weights_[i] > 0 && atoms_[i].direction.size() > 0) known.push_back(i);
  }
  Matrix directions(shape_.size, known.size());
  for (Index k = 0; const Index i : known) directions.col(k++) = atoms_[i].direction;
  return directions;
}

Vector ActiveSet::Dot(const Vector& v) const {
  Vector products(size());
  for (Index i = 0; i < size(); ++i) products[i] = atoms_[i].Dot(v);
  return products;
}

void ActiveSet::Combine(const Vector& weights, Vector& point) const {
  const Index n = shape_.size;
  Vector low = Vector::Constant(n, kInfinity);
  Vector high = -low;
  Eigen::VectorXi sharing = Eigen::VectorXi::Zero(n);  // how many atoms have each entry
  const double total = weights.sum();
  const Index used = (weights.array() > 0).count();
  point.setZero(n);
  Vector whole;
  for (Index i = 0; i < size(); ++i) {
    if (weights[i] <= 0) continue;
    const Atom& atom = atoms_[i];
    const double share = weights[i] / total;
    if (atom.IsFactored() || atom.entries().size() == n) {
      atom.WriteTo(n, whole);
      point += share * whole;
      low = low.cwiseMin(whole);
      high = high.cwiseMax(whole);
      sharing.array() += 1;
      continue;
    }
    for (Index k = 0; k < atom.entries().size(); ++k) {
      const Index j = atom.indices()[k];
      const double entry = atom.entries()[k];
      point[j] += share * entry;
      low[j] = std::min(low[j], entry);
      high[j] = std::max(high[j], entry);
      ++sharing[j];
    }
  }
  point =
      (sharing.array() == static_cast<int>(used)).select(point.cwiseMax(low).cwiseMin(high), point);
}

void ActiveSet::MoveWeights(const Vector& target, double fraction, Index spares) {
  weights_ = (1 - fraction) * weights_ + fraction * target;
  weights_ /= weights_.sum();
  const Index used = (weights_.array() > 0).count();
  DropUnused(spares * used);
  if (shape_.size <= kMaxDimensionToReduce && used > 2 * shape_.size + kSpareAtoms) {
    DropUnused();
    DropDependent();
  }
  if (IsCrowded()) DropUnused();
  if (IsCrowded()) MergeLighterHalf();
}

bool ActiveSet::IsCrowded() const {
  Index entries = 0;
  for (const Atom& atom : atoms_) entries += atom.stored();
  return size() > kMaxAtoms || (entries > kMaxEntries && size() >= kMinAtomsToMerge);
}

void ActiveSet::DropUnused(Index spare) {
  Index surplus = (weights_.array() <= 0).count() - spare;
  Index kept = 0;
  for (Index i = 0; i < size(); ++i) {
    if (weights_[i] <= 0 && surplus-- > 0) continue;
    std::swap(atoms_[kept], atoms_[i]);
    serials_[kept] = serials_[i];
    weights_[kept++] = weights_[i];
  }
  serials_.resize(kept);
  atoms_.resize(kept);
  weights_.conservativeResize(kept);
}

// By Carathéodory's theorem, one atom more than there are variables is enough. Each shift of the
// weights that changes neither their sum nor the point is followed until an atom has none left.
void ActiveSet::DropDependent() {
  Matrix lifted = Matrix::Ones(size(), shape_.size + 1);
  Vector point;
  for (Index i = 0; i < size(); ++i) {
    atoms_[i].WriteTo(shape_.size, point);
    lifted.row(i).head(shape_.size) = point;
  }
  const Index spare = size() - lifted.cols();
  Matrix shifts =
      lifted.householderQr().householderQ() * Matrix::Identity(size(), size()).rightCols(spare);
  for (Index left = spare; left > 0; --left) {
    const auto shift = shifts.col(left - 1).array();
    Index i = 0;
    (shift != 0).select(weights_.array() / shift.abs(), kInfinity).minCoeff(&i);
    if (shift[i] == 0) continue;
    weights_ = (weights_.array() - weights_[i] / shift[i] * shift).max(0);
    weights_[i] = 0;
    // The shifts that remain must leave this atom out.
    Index pivot = 0;
    shifts.row(i).head(left).cwiseAbs().maxCoeff(&pivot);
    shifts.col(pivot).swap(shifts.col(left - 1));
    const Vector cancel = shifts.col(left - 1) / shifts(i, left - 1);
    for (Index k = 0; k < left - 1; ++k) shifts.col(k) -= double{shifts(i, k)} * cancel;
  }
  DropUnused();
}

void ActiveSet::MergeLighterHalf() {
  std::vector<Index> order(size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](Index i) { return std::pair(weights_[i], i); });
  Vector light = Vector::Zero(size());
  for (Index k = 0; k < size() / 2; ++k) std::swap(light[order[k]], weights_[order[k]]);
  Vector mean;
  Combine(light, mean);
  const Index merged = Include(mean);
  weights_[merged] += light.sum();
  DropUnused();
}

void ActiveSet::Visit(Archive& archive) {
  archive.Field("size", shape_.size);
  archive.Field("rows", shape_.rows);
  archive.Field("atoms", atoms_);
  archive.Field("weights", weights_);
  while (serials_.size() < atoms_.size()) serials_.push_back(++last_serial_);
}

}  // namespace thalweg::core

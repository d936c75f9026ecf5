#include "core/methods/frank_wolfe/atom_products.h"

#include <algorithm>
#include <utility>

#include "core/linalg/dense.h"

namespace thalweg::core {

void AtomProducts::Follow(const ActiveSet& atoms, BfgsModel& model) {
  atoms_ = &atoms;
  if (units_.size() != model.units().size() || units_ != model.units()) {
    units_ = model.units();
    plain_ = units_.isOnes(0);
    serials_.clear();
  }
  KeepSurvivors();
  const Index known = coordinates_.rows();
  const Matrix& basis = model.basis();
  coordinates_.conservativeResize(atoms.size(), basis.cols());
  editions_.resize(basis.cols(), -1);
  for (Index j = 0; j < basis.cols(); ++j) {
    const bool is_new = std::exchange(editions_[j], model.Edition(j)) != model.Edition(j);
    if (!is_new && known == atoms.size()) continue;
    point_ = basis.col(j).cwiseProduct(units_);
    for (Index i = is_new ? 0 : known; i < atoms.size(); ++i) {
      coordinates_(i, j) = atoms[i].Dot(point_);
    }
  }
  duals_ = model.empty() ? coordinates_ : model.MiddleFactors().SolveRows(coordinates_);
}

void AtomProducts::KeepSurvivors() {
  const std::span<const std::int64_t> serials = atoms_->serials();
  std::vector<Index> kept;
  for (Index i = 0; i < std::ssize(serials_); ++i) {
    if (std::ranges::binary_search(serials, serials_[i])) kept.push_back(i);
  }
  coordinates_ = coordinates_(kept, Eigen::all).eval();
  std::vector<Overlaps> overlaps(serials.size());
  for (std::size_t k = 0; k < kept.size(); ++k) {
    const Overlaps& old = overlaps_[kept[k]];
    if (!old.used) continue;
    overlaps[k].products.reserve(serials.size());
    for (const Index i : kept) overlaps[k].products.push_back(old.products[i]);
  }
  overlaps_ = std::move(overlaps);
  serials_.assign(serials.begin(), serials.end());
}

Vector AtomProducts::Column(Index i) {
  const ActiveSet& atoms = *atoms_;
  std::vector<double>& products = overlaps_[i].products;
  overlaps_[i].used = true;
  if (std::ssize(products) < atoms.size()) {
    atoms[i].WriteTo(units_.size(), point_);
    if (!plain_) point_.array() *= units_.array().square();
    for (Index k = std::ssize(products); k < atoms.size(); ++k) {
      products.push_back(plain_ ? atoms[k].Dot(atoms[i], point_) : atoms[k].Dot(point_));
    }
  }
  Vector column = Eigen::Map<const Vector>(products.data(), atoms.size());
  AddColumns(coordinates_, -RowsOf(duals_, i, 1).transpose(), column);
  return column;
}

}  // namespace thalweg::core

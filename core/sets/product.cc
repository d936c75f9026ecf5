#include <algorithm>
#include <cmath>
#include <utility>

#include "core/sets/catalogue.h"
#include "core/sets/polyhedron.h"

namespace thalweg::core {

namespace {

class ProductSet final : public Set {
 public:
  explicit ProductSet(std::vector<Block> blocks) : blocks_(std::move(blocks)) {
    traits_ = {.minimizes_linear = true, .separable = true, .diameter = 0};
    for (const Block& block : blocks_) {
      const SetTraits part = block.set->traits();
      traits_.minimizes_linear &= part.minimizes_linear;
      traits_.separable &= part.separable;
      traits_.has_interior &= part.has_interior;
      traits_.costly |= part.costly;
      traits_.diameter = std::hypot(traits_.diameter, part.diameter);
      dimension_ += block.size;
    }
  }

  SetTraits traits() const override { return traits_; }
  Index dimension() const { return dimension_; }

  bool Project(const Vector& v, Vector& projection) const override {
    projection.resize(dimension_);
    Vector part;
    return ForEach([&](const Set& set, Index start, Index size) {
      if (!set.Project(v.segment(start, size), part)) return false;
      projection.segment(start, size) = part;
      return true;
    });
  }

  double MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    vertex.resize(dimension_);
    Vector part;
    double slack = 0;
    ForEach([&](const Set& set, Index start, Index size) {
      slack += set.MinimizeLinear(direction.segment(start, size), part);
      vertex.segment(start, size) = part;
      return true;
    });
    return slack;
  }

  bool Differentiate(const Vector& v, const Vector& projection,
                     ProxJacobian& jacobian) const override {
    ProxJacobian part;
    return ForEach([&](const Set& set, Index start, Index size) {
      part.SetIdentity(size);
      if (!set.Differentiate(v.segment(start, size), projection.segment(start, size), part)) {
        return false;
      }
      const Index added = part.normals.cols();
      // The normals are stored at full length.
      if ((jacobian.normals.cols() + added) * dimension_ > kMaxEntries) return false;
      jacobian.scale.segment(start, size).array() *= part.scale.array();
      jacobian.free.segment(start, size).array() *= part.free.array();
      if (added == 0) return true;
      jacobian.normals.conservativeResize(Eigen::NoChange, jacobian.normals.cols() + added);
      jacobian.normals.rightCols(added).setZero();
      jacobian.normals.rightCols(added).middleRows(start, size) = part.normals;
      return true;
    });
  }

  bool Describe(SystemBuilder& system, Index first) const override {
    return ForEach([&](const Set& set, Index start, Index /*size*/) {
      return set.Describe(system, first + start);
    });
  }

  bool IsBounded() const override {
    return std::ranges::all_of(blocks_, [](const Block& block) { return block.set->IsBounded(); });
  }

  std::optional<Stencil> MakeStencil() const override {
    if (!traits_.separable) return std::nullopt;
    Stencil box{Vector(dimension_), Vector(dimension_), {}};
    ForEach([&](const Set& set, Index start, Index size) {
      const Stencil part = set.MakeStencil().value_or(Stencil());
      box.lower.segment(start, size) = part.lower;
      box.upper.segment(start, size) = part.upper;
      return true;
    });
    return box;
  }

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    std::vector<Block> blocks;
    const bool all = ForEach([&](const Set& set, Index start, Index size) {
      blocks.push_back({size, set.Rescaled(units.segment(start, size))});
      return blocks.back().set != nullptr;
    });
    return all ? std::make_unique<ProductSet>(std::move(blocks)) : nullptr;
  }

 private:
  static constexpr Index kMaxEntries = 1 << 22;

  // Stops at the first block for which `visit` returns false.
  template <class Visitor>
  bool ForEach(const Visitor& visit) const {
    Index start = 0;
    for (const Block& block : blocks_) {
      if (!visit(*block.set, start, block.size)) return false;
      start += block.size;
    }
    return true;
  }

  std::vector<Block> blocks_;
  SetTraits traits_;
  Index dimension_ = 0;
};

}  // namespace

SetOrError MakeProduct(std::vector<Block> blocks) {
  const bool has_rows =
      std::ranges::any_of(blocks, [](const Block& block) { return block.set->Rows() != nullptr; });
  auto product = std::make_unique<ProductSet>(std::move(blocks));
  // As one polyhedron, it can minimize a model that couples the blocks.
  const auto system = has_rows ? Describe(*product, product->dimension()) : nullptr;
  if (system) return MakePolyhedron(std::move(*system));
  return product;
}

}  // namespace thalweg::core

// The projection is max(v - threshold, 0). For any subset of the entries, (sum - total) / count is
// a lower bound on the threshold, so entries at or below it can be dropped; when none can, the
// bound is exact. C. Michelot, JOTA 50 (1986).

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>

#include "core/runtime/refusal.h"
#include "core/sets/catalogue.h"
#include "core/subproblems/linear_system.h"

namespace thalweg::core {

namespace {

// The largest entry of `v` is 0 and `total` is positive.
double Threshold(const Vector& v, double total) {
  Vector kept(v.size());
  // With no branch, since one would be taken at random.
  const auto keep = [&](const auto& entries, double least) {
    Index count = 0;
    for (const double entry : entries) {
      kept[count] = entry;
      count += static_cast<Index>(entry >= least);
    }
    return count;
  };
  double threshold = -total;
  for (Index before = 0, count = keep(v, threshold); count != before;) {
    before = count;
    threshold = (kept.head(count).sum() - total) / static_cast<double>(count);
    count = keep(std::span(kept.data(), count), threshold);
  }
  return threshold;
}

// Rounding in a running sum grows with the length of the run.
double SumInBlocks(const Vector& v) {
  constexpr Index kBlock = 1024;
  double sum = 0;
  for (Index i = 0; i < v.size(); i += kBlock) {
    sum += v.segment(i, std::min(kBlock, v.size() - i)).sum();
  }
  return sum;
}

class Simplex final : public Set {
 public:
  Simplex(Index dimension, double total) : dimension_(dimension), total_(total) {}

  SetTraits traits() const override {
    return {.minimizes_linear = true,
            .has_interior = false,
            .diameter = std::numbers::sqrt2 * total_,
            .simplex_total = total_};
  }

  bool Project(const Vector& v, Vector& projection) const override {
    projection = v;
    const bool inside =
        v.minCoeff() >= 0 && std::abs(SumInBlocks(v) - total_) <= 2 * kEpsilon * total_;
    if (!inside) ProjectOntoSimplex(total_, projection);
    return true;
  }

  double MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    vertex.setZero(dimension_);
    vertex[std::ranges::min_element(direction) - direction.begin()] = total_;
    return 0;
  }

  bool Differentiate(const Vector& /*v*/, const Vector& projection,
                     ProxJacobian& jacobian) const override {
    DifferentiateWithFixedSum(projection.cwiseSign(), jacobian);
    return true;
  }

  bool Describe(SystemBuilder& system, Index first) const override {
    system.AddSimplex(first, dimension_, kInfinity, total_);
    return true;
  }

  std::optional<Stencil> MakeStencil() const override {
    return Stencil{{}, {}, Vector::Zero(dimension_), total_, /*has_center=*/false};
  }

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    return MakeKnapsack(units, kInfinity, total_);
  }

 private:
  Index dimension_;
  double total_;
};

}  // namespace

SetOrError MakeSimplex(Index dimension, double total) {
  THALWEG_RETURN_IF_ERROR(RequireAtLeast("total", total, 0));
  return std::make_unique<Simplex>(dimension, total);
}

void ProjectOntoSimplex(double total, Vector& v) {
  if (total == 0) {
    v.setZero();
    return;
  }
  // A shift does not change the projection, and this one keeps huge entries from absorbing `total`.
  v.array() -= v.maxCoeff();
  v = (v.array() - Threshold(v, total)).max(0);
  // The threshold's rounding error is in every entry of the support; take their sum of it out.
  const auto support = (v.array() > 0).cast<double>();
  const double error = (SumInBlocks(v) - total) / std::max(support.sum(), 1.0);
  v = (v.array() - error * support).max(0);
}

void DifferentiateWithFixedSum(const Vector& weights, ProxJacobian& jacobian) {
  jacobian.free = (weights.array() != 0).cast<double>();
  jacobian.normals = weights.normalized();
}

}  // namespace thalweg::core

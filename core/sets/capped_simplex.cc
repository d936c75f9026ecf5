#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/linalg/root.h"
#include "core/runtime/refusal.h"
#include "core/sets/catalogue.h"
#include "core/subproblems/linear_system.h"

namespace thalweg::core {

namespace {

class CappedSimplex final : public Set {
 public:
  CappedSimplex(Index dimension, double cap, double total)
      : dimension_(dimension),
        cap_(std::min(cap, total)),
        total_(total),
        full_(std::min(static_cast<Index>(total / cap_), dimension - 1)) {}

  SetTraits traits() const override {
    return {.minimizes_linear = true,
            .has_interior = false,
            .diameter = std::sqrt(2 * cap_) * std::sqrt(total_)};
  }

  // The projection is clamp(v - threshold, 0, cap). The threshold lies within `cap` below the
  // entry that is next in size after the `full_` largest, so only differences from that matter.
  bool Project(const Vector& v, Vector& projection) const override {
    projection = v;
    std::ranges::nth_element(projection, projection.begin() + full_, std::greater());
    const Vector near = (v.array() - double{projection[full_]}).max(-cap_).min(cap_);
    const auto excess = [&](double threshold) {
      projection = (near.array() - threshold).max(0).min(cap_);
      return std::pair(projection.sum() - total_, -Free(projection).sum());
    };
    FindRoot(-cap_, 0, kEpsilon * total_, excess);
    return true;
  }

  double MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    std::vector<Index> order(dimension_);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::nth_element(order, order.begin() + full_, {},
                             [&](Index i) { return direction[i]; });
    vertex.setZero(dimension_);
    for (Index k = 0; k < full_; ++k) vertex[order[k]] = cap_;
    vertex[order[full_]] = std::clamp(total_ - static_cast<double>(full_) * cap_, 0.0, cap_);
    return 0;
  }

  bool Differentiate(const Vector& /*v*/, const Vector& projection,
                     ProxJacobian& jacobian) const override {
    DifferentiateWithFixedSum(Free(projection), jacobian);
    return true;
  }

  bool Describe(SystemBuilder& system, Index first) const override {
    system.AddSimplex(first, dimension_, cap_, total_);
    return true;
  }

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    return MakeKnapsack(units, cap_, total_);
  }

 private:
  Vector Free(const Vector& x) const { return (x.array() > 0 && x.array() < cap_).cast<double>(); }

  Index dimension_;
  double cap_;
  double total_;
  Index full_;  // entries at the cap in a vertex, not counting the one that takes the rest
};

}  // namespace

SetOrError MakeCappedSimplex(Index dimension, double cap, double total) {
  THALWEG_RETURN_IF_ERROR(RequirePositive("cap", cap));
  THALWEG_RETURN_IF_ERROR(RequirePositive("total", total));
  if (cap * static_cast<double>(dimension) < total * (1 - 4 * kEpsilon)) {
    return InvalidField("cap", absl::StrCat("the set is empty: ", dimension, " entries of at most ",
                                            cap, " cannot sum to ", total));
  }
  return std::make_unique<CappedSimplex>(dimension, cap, total);
}

}  // namespace thalweg::core

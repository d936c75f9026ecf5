#include <algorithm>
#include <span>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/linalg/root.h"
#include "core/penalties/catalogue.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

namespace {

// The sum over the groups of weight * |units * z|.
class RescaledGroupL2 final : public Penalty {
 public:
  RescaledGroupL2(const std::vector<int>& groups, Vector weight, Vector units)
      : members_(weight.size()), weight_(std::move(weight)), units_(std::move(units)) {
    for (int i = 0; i < units_.size(); ++i) {
      if (groups[i] >= 0 && weight_[groups[i]] > 0) members_[groups[i]].push_back(i);
    }
  }

  PenaltyTraits traits() const override { return {}; }

  double Value(const Vector& z) const override {
    const Vector x = z.cwiseProduct(units_);
    double sum = 0;
    for (Index k = 0; k < weight_.size(); ++k) sum += weight_[k] * Norm(Vector(x(Members(k))));
    return sum;
  }

  // With N the group's norm at the result, an entry keeps the share N / (N + pull) of itself.
  void Prox(const Vector& v, double step, Vector& z) const override {
    z = v;
    for (Index k = 0; k < weight_.size(); ++k) {
      if (Members(k).empty()) continue;
      const Eigen::ArrayXd units = units_(Members(k));
      const Eigen::ArrayXd entries = v(Members(k));
      const Eigen::ArrayXd pulls = step * weight_[k] * units.square();
      const double norm = ShiftToUnitNorm(units * entries, pulls);
      z(Members(k)) =
          norm > 0 ? Vector(entries * (norm / (norm + pulls))) : Vector::Zero(units.size());
    }
  }

 private:
  std::span<const int> Members(Index group) const { return members_[group]; }

  std::vector<std::vector<int>> members_;  // none for a group without weight
  Vector weight_;
  Vector units_;
};

class GroupL2 final : public Penalty {
 public:
  GroupL2(std::vector<int> groups, Vector weight)
      : groups_(std::move(groups)), weight_(std::move(weight)) {}

  PenaltyTraits traits() const override { return {}; }

  double Value(const Vector& x) const override { return weight_.dot(Norms(x)); }

  void Prox(const Vector& v, double step, Vector& z) const override {
    const Vector norms = Norms(v);
    z = v;
    for (Index i = 0; i < v.size(); ++i) {
      const int group = groups_[i];
      if (group < 0 || weight_[group] == 0) continue;
      const double kept = norms[group] - step * weight_[group];
      z[i] = kept > 0 ? v[i] * (kept / norms[group]) : 0;
    }
  }

  std::unique_ptr<Penalty> Rescaled(const Vector& units) const override {
    return std::make_unique<RescaledGroupL2>(groups_, weight_, units);
  }

 private:
  // Each in units of its group's largest entry, so that squares stay in range.
  Vector Norms(const Vector& x) const {
    Vector largest = Vector::Zero(weight_.size());
    Vector squares = Vector::Zero(weight_.size());
    for (Index i = 0; i < x.size(); ++i) {
      if (groups_[i] >= 0) largest[groups_[i]] = std::max(largest[groups_[i]], std::abs(x[i]));
    }
    for (Index i = 0; i < x.size(); ++i) {
      if (groups_[i] < 0 || x[i] == 0) continue;
      const double share = x[i] / largest[groups_[i]];
      squares[groups_[i]] += share * share;
    }
    return largest.cwiseProduct(squares.cwiseSqrt());
  }

  std::vector<int> groups_;
  Vector weight_;
};

}  // namespace

PenaltyOrError MakeGroupL2(Index dimension, const std::vector<int>& groups, Vector weight) {
  if (std::cmp_not_equal(groups.size(), dimension)) {
    return InvalidField(
        "groups", absl::StrCat("has length ", groups.size(), ", but x0 has length ", dimension));
  }
  const auto [least, greatest] = std::ranges::minmax(groups);
  if (least < -1 || greatest >= dimension) {
    return InvalidField("groups", absl::StrCat("must be from -1 to ", dimension - 1, ", but has ",
                                               least < -1 ? least : greatest));
  }
  const Index count = std::max(greatest + 1, 1);
  if (weight.size() != 1 && weight.size() != count) {
    return InvalidField(
        "weight", absl::StrCat("has length ", weight.size(), ", but there are ", count, " groups"));
  }
  THALWEG_RETURN_IF_ERROR(BroadcastWeights("weight", count, weight));
  return std::make_unique<GroupL2>(groups, std::move(weight));
}

}  // namespace thalweg::core

#include "core/penalties/group_l2.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/refusal.h"

namespace thalweg::core {

namespace {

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

// The projection is clamp(v - threshold * weights). Variable fixing finds the threshold: G. Bitran
// and A. Hax, Management Science 27 (1981).

#include <cmath>
#include <utility>

#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

using Array = Eigen::ArrayXd;

// Each round loses only the digits of its own shift, so a few recover from any distance.
constexpr int kMaxRounds = 6;

// The t at which the entries clamp(rates * (levels - t), 0, cap) sum to `total`.
double Threshold(const Array& levels, const Array& rates, double cap, double total) {
  Array free = rates;  // 0 once an entry is fixed
  for (double threshold = 0;;) {
    if (const double rate = free.sum(); rate > 0) {
      threshold = ((free * levels).sum() - total) / rate;
    }
    const Array shares = free * (levels - threshold);
    const double below = (-shares).max(0).sum();
    const double above = (shares - cap).max(0).sum();
    if (below > above) {
      free = (shares < 0).select(0, free);
    } else if (above > 0) {
      total -= cap * static_cast<double>((shares > cap).count());
      free = (shares > cap).select(0, free);
    } else {
      return threshold;
    }
  }
}

bool ProjectOntoKnapsack(const Vector& weights, double cap, double total, Vector& v) {
  const Array rates = weights.array().square();
  Array levels = v.array() / weights.array();
  levels -= levels.maxCoeff();
  for (int round = 0; round < kMaxRounds; ++round) {
    levels -= Threshold(levels, rates, cap, total);
    const Array shares = (rates * levels).max(0).min(cap);
    v = shares / weights.array();
    if (std::abs(shares.sum() - total) <= 4 * kEpsilon * total) return true;
  }
  return std::abs(weights.dot(v) - total) <= 1e-12 * total;
}

class Knapsack final : public Set {
 public:
  Knapsack(Vector weights, double cap, double total)
      : weights_(std::move(weights)), cap_(cap), total_(total) {}

  SetTraits traits() const override { return {.has_interior = false}; }

  bool Project(const Vector& v, Vector& projection) const override {
    projection = v;
    return ProjectOntoKnapsack(weights_, cap_, total_, projection);
  }

  bool Differentiate(const Vector& /*v*/, const Vector& projection,
                     ProxJacobian& jacobian) const override {
    const Array shares = projection.cwiseProduct(weights_);
    DifferentiateWithFixedSum((shares > 0 && shares < cap_).select(weights_, 0), jacobian);
    return true;
  }

 private:
  Vector weights_;
  double cap_;
  double total_;
};

class WeightedL1Ball final : public Set {
 public:
  WeightedL1Ball(Vector weights, double radius) : weights_(std::move(weights)), radius_(radius) {}

  SetTraits traits() const override { return {.has_interior = radius_ > 0}; }

  bool Project(const Vector& v, Vector& projection) const override {
    projection = v;
    if (Contains(v)) return true;
    projection = v.cwiseAbs();
    if (!ProjectOntoKnapsack(weights_, kInfinity, radius_, projection)) return false;
    // Subtracting from zero, unlike negating, leaves no negative zeros.
    projection = (v.array() < 0).select(0.0 - projection.array(), projection);
    return true;
  }

  bool Differentiate(const Vector& v, const Vector& projection,
                     ProxJacobian& jacobian) const override {
    if (!Contains(v)) {
      DifferentiateWithFixedSum(projection.cwiseSign().cwiseProduct(weights_), jacobian);
    }
    return true;
  }

 private:
  bool Contains(const Vector& v) const { return weights_.dot(v.cwiseAbs()) <= radius_; }

  Vector weights_;
  double radius_;
};

}  // namespace

std::unique_ptr<Set> MakeKnapsack(Vector weights, double cap, double total) {
  return std::make_unique<Knapsack>(std::move(weights), cap, total);
}

std::unique_ptr<Set> MakeWeightedL1Ball(Vector weights, double radius) {
  return std::make_unique<WeightedL1Ball>(std::move(weights), radius);
}

}  // namespace thalweg::core

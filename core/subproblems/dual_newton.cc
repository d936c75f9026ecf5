#include "core/subproblems/dual_newton.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/linalg/root.h"
#include "core/runtime/interrupt.h"

namespace thalweg::core {

namespace {

using Array = Eigen::ArrayXd;

// Each row gives by a share of what it would if all of its variables were free. That share rises
// when a step is cut short, which lets rows without a free variable move along with the rest.
constexpr double kLeastDamping = 1e-14;
constexpr double kDampingFall = 100;
constexpr double kShortStep = 0.3;

// A search ends when the slope has fallen to this share.
constexpr double kFlatEnough = 0.1;

// The size of x counts as at least this share of the target's.
constexpr double kLeastSize = 1e-8;

// The misses make progress when their norm falls to this share.
constexpr double kProgress = 0.25;

// Once the rows are nearly met, it takes at most this many steps that do not halve their miss.
constexpr int kMostIdleSteps = 2;

Vector Yields(const Separable& part, const Vector& curvature, const Vector& x) {
  return Vector::NullaryExpr(x.size(), [&](Index j) {
    return part.IsFree(j, x[j]) ? 1 / (curvature[j] + part.l2[j]) : 0;
  });
}

Array FullGives(const NormalEquations& equations, const Separable& part, const Vector& curvature) {
  const Array gives = equations.Diagonal((curvature + part.l2).cwiseInverse());
  return (gives > 0).select(gives, 1);
}

class DualNewton {
 public:
  DualNewton(NormalEquations& equations, const Terms& terms, const Vector& target,
             const Vector& curvature, const Vector& prices)
      : equations_(equations),
        a_(equations.a()),
        terms_(terms),
        curvature_(curvature),
        roots_(curvature.cwiseSqrt()),
        full_gives_(FullGives(equations, terms.part, curvature)),
        is_equation_(terms.least.array() == terms.most.array()),
        least_size_(kLeastSize * target.cwiseProduct(roots_).lpNorm<Eigen::Infinity>()),
        prices_(prices),
        aim_(target - (a_.transpose() * prices).cwiseQuotient(curvature)) {}

  double Run(int patience, Equilibrium& found) {
    double least_miss = kInfinity;
    double mark = kInfinity;
    for (int idle = 0, most_steps = 0; idle <= kMostIdleSteps;) {
      const double miss = Measure();
      idle = miss <= least_miss / 2 || least_miss > kRowTolerance ? 0 : idle + 1;
      if (miss < least_miss) {
        least_miss = miss;
        found = {x_, prices_};
      }
      if (const double all = Norm((misses_ / full_gives_.sqrt()).matrix());
          all < kProgress * mark) {
        mark = all;
        most_steps = steps_ + patience;
      }
      if (!(miss > kRowRounding) || steps_ >= most_steps) break;
      Move(FindStep(most_steps));
    }
    return least_miss;
  }

 private:
  Vector Place(const Vector& aim) const {
    return Vector::NullaryExpr(
        aim.size(), [&](Index j) { return terms_.part.Minimize(j, aim[j], 0, curvature_[j]); });
  }

  double Measure() {
    x_ = Place(aim_);
    const Array values = a_ * x_;
    const auto least = terms_.least.array();
    const auto most = terms_.most.array();
    sides_ = (prices_ != 0)
                 .select(prices_.sign(),
                         (values > most).cast<double>() - (values < least).cast<double>());
    misses_ = (sides_ > 0).select(values - most, (sides_ < 0).select(values - least, 0));
    const double size = x_.cwiseProduct(roots_).lpNorm<Eigen::Infinity>() + least_size_;
    const Array sums =
        (a_.cwiseAbs() * x_.cwiseAbs()).array() + kLeastTerms * size * full_gives_.sqrt();
    const Array shares = (misses_ == 0).select(0, misses_.abs() / sums);
    // Dependent rows would turn their rounding into a long step.
    misses_ = (shares <= kRowRounding / 4).select(0, misses_);
    if (!IsFinite(x_)) return kNaN;
    return shares.size() > 0 ? shares.maxCoeff<Eigen::PropagateNaN>() : 0;
  }

  // A row whose price would change its sign is let go, and the step is found again without it.
  Vector FindStep(int most_steps) {
    const Vector yields = Yields(terms_.part, curvature_, x_);
    Eigen::ArrayX<bool> holds = is_equation_ || sides_ * (prices_ + misses_ / full_gives_) > 0;
    for (;;) {
      CheckInterrupt();
      Array step = holds.select(0, -prices_);
      const Vector shifts = a_ * yields.cwiseProduct(a_.transpose() * step.matrix());
      equations_.Set(yields, holds.select(damping_ * full_gives_, kInfinity));
      step += equations_.Solve(misses_.matrix() - shifts).array();
      const Eigen::ArrayX<bool> turns = !is_equation_ && sides_ * (prices_ + step) < 0;
      if (++steps_ >= most_steps || !turns.any()) return turns.select(-prices_, step);
      holds = holds && !turns;
    }
  }

  // Goes as far as the dual function, which is concave, still rises.
  void Move(const Vector& step) {
    const Vector forces = a_.transpose() * step;
    const Vector shifts = forces.cwiseQuotient(curvature_);
    const double first = step.dot(misses_.matrix());
    const auto slope_at = [&](double length) {
      const Vector x = Place(aim_ - length * shifts);
      return std::pair(first + forces.dot(x - x_),
                       -Yields(terms_.part, curvature_, x).dot(forces.cwiseAbs2()));
    };
    double length = first > 0 ? 1 : 0;
    const double last = slope_at(1).first;
    if (first > 0 && last < -kFlatEnough * first && last + slope_at(0.5).first < 0)
      length = FindRoot(0, 1, kFlatEnough * first, slope_at);
    // Changing the aim by the step alone lets x keep digits that the prices do not have.
    aim_ -= length * shifts;
    prices_ += length * step.array();
    damping_ = length < kShortStep ? damping_ / std::max(length, std::sqrt(damping_) * kShortStep)
                                   : damping_ / (length == 1 ? kDampingFall : 1);
    damping_ = std::clamp(damping_, kLeastDamping, 1.0);
  }

  NormalEquations& equations_;
  const SparseRows& a_;
  const Terms& terms_;
  const Vector& curvature_;
  Vector roots_;
  Array full_gives_;
  Eigen::ArrayX<bool> is_equation_;
  double least_size_;

  Array prices_;
  Vector aim_;  // where the prices would put x without its bounds and its penalty
  double damping_ = kLeastDamping;
  int steps_ = 0;

  Vector x_;
  Array sides_;   // 1 for a row at or above its upper limit, -1 for the lower, or 0
  Array misses_;  // of that limit
};

}  // namespace

double SettlePrices(NormalEquations& equations, const Terms& terms, const Vector& target,
                    const Vector& curvature, int patience, Equilibrium& found) {
  if (found.prices.size() != terms.most.size()) found.prices.setZero(terms.most.size());
  return DualNewton(equations, terms, target, curvature, found.prices).Run(patience, found);
}

Vector SetFace(NormalEquations& equations, const Terms& terms, const Vector& curvature,
               const Equilibrium& at) {
  const auto holds = terms.least.array() == terms.most.array() || at.prices.array() != 0;
  Vector yields = Yields(terms.part, curvature, at.x);
  equations.Set(
      yields, holds.select(kLeastDamping * FullGives(equations, terms.part, curvature), kInfinity));
  return yields;
}

}  // namespace thalweg::core

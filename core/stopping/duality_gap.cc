#include "core/stopping/duality_gap.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/stopping/margins.h"

namespace thalweg::core {

std::optional<DualityGap> DualityGap::For(const Problem& problem) {
  const Fit* fit = problem.fit();
  std::optional<Separable> part = fit != nullptr ? problem.SeparablePart() : std::nullopt;
  return part ? For(*fit, *std::move(part)) : std::nullopt;
}

std::optional<DualityGap> DualityGap::For(const Fit& fit, Separable part) {
  const auto is_held = part.l1.array() > 0 || part.l2.array() > 0 ||
                       (part.lower.array().isFinite() && part.upper.array().isFinite());
  if (part.center.any() || !is_held.head(fit.data().columns()).all()) return std::nullopt;
  return DualityGap(fit, std::move(part));
}

bool DualityGap::IsQuadratic() const {
  return !fit_->loss().has_kinks() && part_.l2.head(fit_->data().columns()).minCoeff() > 0;
}

double DualityGap::FromMinorant(const Sample& at, const Vector& slope, double slack) const {
  const Index p = fit_->data().columns();
  double held_by_l1 = 1;  // the largest s at which the l1 weights alone keep the bound finite
  double needed = 1;
  for (Index j = 0; j < p; ++j) {
    const double edge = slope[j] > 0 ? part_.lower[j] : part_.upper[j];
    if (std::abs(slope[j]) <= part_.l1[j] || std::isfinite(edge)) continue;
    const double share = (1 - 4 * kEpsilon) * part_.l1[j] / std::abs(slope[j]);
    held_by_l1 = std::min(held_by_l1, share);
    if (part_.l2[j] == 0) needed = std::min(needed, share);
  }
  // A sum of terms that are not negative, and so free of cancellation.
  const auto gap = [&](double s) {
    double sum = (1 - s) * at.value + s * slack;
    for (Index j = 0; j < p; ++j) {
      const double least = part_.Minimize(j, at.x[j], s * slope[j], 0);
      sum += s * slope[j] * (at.x[j] - least) + part_.Rise(j, least, at.x[j]);
    }
    return sum;
  };
  const double best = held_by_l1 == needed ? gap(needed) : std::fmin(gap(needed), gap(held_by_l1));
  return std::max(std::fmin(best, at.Objective()), 0.0);
}

double DualityGap::At(const Sample& at) const {
  if (!fit_->has_intercept()) return FromMinorant(at, at.gradient, 0);
  if (fit_->loss().has_kinks()) return at.Objective();
  Vector z = fit_->Predict(at.x);
  z.array() += fit_->loss().BestShift(z);
  const double least = fit_->loss().Differentiate(0, z);
  if (!(std::abs(z.sum()) <= kCancellation * z.lpNorm<1>())) return at.Objective();
  return FromMinorant(at, fit_->Pull(z), std::max(at.value - least, 0.0));
}

}  // namespace thalweg::core

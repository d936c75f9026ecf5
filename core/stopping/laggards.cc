#include "core/stopping/laggards.h"

#include <cmath>

namespace thalweg::core {

namespace {

// The variables whose share of the way travelled is under `ratio` times their share of the slope.
Eigen::ArrayX<bool> Lags(const Vector& travel, const Vector& slope, double ratio) {
  return travel.stableNormalized().array().abs() < ratio * slope.stableNormalized().array().abs();
}

}  // namespace

std::vector<Vector> FindLaggards(const Vector& start, const Vector& x, const Vector& slope) {
  if (x == start) return {};
  // One that starts at zero has no size to go by, and any other is best measured by its own.
  const Vector sizes = x.cwiseAbs().cwiseMax(start.cwiseAbs());
  const Vector relative = (sizes.array() > 0).select((x - start).cwiseQuotient(sizes), 0);
  const Eigen::ArrayX<bool> lags =
      Lags(x - start, slope, 1e-3) || Lags(relative, slope.cwiseProduct(sizes), 0.03);
  if (!lags.any()) return {};

  std::vector<Vector> parts = {lags.select(slope, 0)};
  Index largest = 0;
  Vector(lags.select(sizes, -1)).maxCoeff(&largest);
  if (std::abs(slope[largest]) < Norm(parts[0])) {
    parts.emplace_back(slope[largest] * Vector::Unit(x.size(), largest));
  }
  return parts;
}

}  // namespace thalweg::core

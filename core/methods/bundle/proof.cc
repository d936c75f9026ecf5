#include "core/methods/bundle/proof.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/stopping/certificate.h"
#include "core/stopping/survey.h"

namespace thalweg::core {

Proof Prove(const Cuts& cuts, const Aggregate& aggregate, const Sample& centre, const Vector& sizes,
            double tolerance, double noise) {
  const Vector left = aggregate.slope.cwiseAbs() + aggregate.blur;
  Proof proof{.gap = aggregate.error + left.dot(sizes)};

  Vector peaks = aggregate.normal.cwiseAbs();
  double variation = 0;
  double local = 0;  // the variation by the cuts in use alone
  for (Index j = 0; j < cuts.size(); ++j) {
    peaks = peaks.cwiseMax(cuts[j].slope.cwiseAbs());
    const double rise = cuts[j].slope.cwiseAbs().dot(sizes);
    local += aggregate.weights[j] * rise;
    if (rise > variation && RelativeLength(cuts[j].x - centre.x, sizes) <= 1) {
      variation = rise;
      proof.steepest = j;
    }
  }
  const Vector excused = Noise::kRoundings * kEpsilon * local * sizes.cwiseInverse();
  proof.is_level = (left.array() <= (std::sqrt(tolerance) * peaks + excused).array()).all();

  proof.allowed = AllowedGap(centre.Objective(), variation, tolerance);
  // Where f is smooth its slopes vanish at the minimum, and the values cannot tell them from 0.
  const double hidden = local > 0 ? 1e3 * noise * (variation / local) : kInfinity;
  proof.allowed_at_last = std::max(proof.allowed, std::min(tolerance * variation, hidden));
  return proof;
}

std::vector<Index> DistantCuts(const Cuts& cuts, const Vector& centre, const Vector& sizes) {
  std::vector<Index> distant;
  for (Index j = 0; j < cuts.size(); ++j) {
    if (cuts[j].weight > 0 && RelativeLength(cuts[j].x - centre, sizes) > Cuts::kNear) {
      distant.push_back(j);
    }
  }
  std::ranges::sort(distant, {}, [&](Index j) { return std::pair(-cuts[j].weight, j); });
  return distant;
}

}  // namespace thalweg::core

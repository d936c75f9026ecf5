#include "core/steps/trust_region.h"

#include <algorithm>
#include <utility>

namespace thalweg::core {

void TrustRegion::Start(Vector least, double radius) {
  least_ = std::move(least);
  radius_ = radius;
}

void TrustRegion::Judge(double length, double share) {
  if (share > 0.75) {
    radius_ = std::max(radius_, 2 * length);
  } else if (!(share >= 0.1)) {
    radius_ = std::min(radius_, length) * (share > -1 ? 0.5 : 0.25);
  }
  radius_ = std::min(radius_, 1e6);
}

void TrustRegion::Visit(Archive& archive) {
  archive.Field("least", least_);
  archive.Field("radius", radius_);
}

Vector TypicalSizes(const Problem& problem, const Units& units, const Vector& start) {
  if (problem.x_scale.size() > 0) return problem.x_scale;
  const double level = start.cwiseQuotient(units.each()).cwiseAbs().maxCoeff();
  return units.each() * (level > 0 ? std::min(level, 1.0) : 1);
}

}  // namespace thalweg::core

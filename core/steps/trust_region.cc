#include "core/steps/trust_region.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace thalweg::core {

namespace {

// Any clear gain is kept. The region shrinks after a poor one, and grows after a good one.
constexpr double kLeastDelivery = 1e-4;
constexpr double kPoor = 0.1;
constexpr double kGood = 0.75;

constexpr double kLargestRadius = 1e6;

}  // namespace

void TrustRegion::Start(Vector least, double radius) {
  least_ = std::move(least);
  radius_ = radius;
}

double TrustRegion::Delivery(double gain, double promise, double noise) {
  return promise <= noise && gain >= -noise ? (kPoor + kGood) / 2 : gain / std::abs(promise);
}

bool TrustRegion::Accepts(double delivery) { return delivery >= kLeastDelivery; }

void TrustRegion::Resize(double length, double delivery) {
  if (delivery > kGood) {
    radius_ = std::max(radius_, 2 * length);
  } else if (!(delivery >= kPoor)) {
    radius_ = std::min(radius_, length) / (delivery > -1 ? 2 : 4);
  }
  radius_ = std::min(radius_, kLargestRadius);
}

void TrustRegion::Visit(Archive& archive) {
  archive.Field("least", least_);
  archive.Field("radius", radius_);
}

}  // namespace thalweg::core

#include "core/stopping/kink.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/steps/probe.h"
#include "core/stopping/margins.h"
#include "core/stopping/survey.h"

namespace thalweg::core {

namespace {

// Each round asks at this share of the chord to either side of the crossing.
constexpr double kFlank = 1.0 / 64;
constexpr int kRounds = 12;

// At a kink the curvature grows as the chord shrinks, and it must grow this much in all.
constexpr double kSharp = 1e4;

// The change of the slope along a chord, and how far its end lies above the first tangent.
struct Turn {
  Turn(const Noise& noise, const Sample& from, const Sample& to)
      : whole((to.gradient - from.gradient).dot(to.x - from.x)),
        above(to.value - from.value - from.gradient.dot(to.x - from.x)),
        doubt(noise.InValues(from, to)) {}

  // Noise and a wrong gradient also look sharp, but they do not fit a convex f. Beside a jump of
  // the slope that would turn this chord by `jump`, f may be slightly concave.
  bool IsConvex(double jump) const {
    const double slack = doubt + jump / 2 / kMargin;
    return above >= -slack && above <= whole + slack;
  }

  // Even thousands of kinks are not spread this evenly.
  bool IsParabola() const { return whole > 0 && std::abs(above - whole / 2) <= kSlight * whole; }

  double whole;
  double above;
  double doubt;
};

// Closes in on the place where the tangents at the two ends cross. A chord with many kinks has
// about as much of them on either side of that, so it is halved until one kink is left.
Task<bool> JumpsBetween(Oracles& oracles, Sample from, Sample to) {
  const Turn first(oracles.noise(), from, to);
  if (!first.IsConvex(first.whole) || !(first.whole > kMargin * first.doubt)) co_return false;
  double sharpening = 1;
  for (int round = 0; round < kRounds && sharpening < kSharp; ++round) {
    const Turn turn(oracles.noise(), from, to);
    const double crossing = std::clamp(1 - turn.above / turn.whole, 0.0, 1.0);
    std::vector<double> shares{0};
    for (const double share : {crossing - kFlank, crossing + kFlank}) {
      if (share > kFlank / 2 && share < 1 - kFlank / 2) shares.push_back(share);
    }
    shares.push_back(1);
    std::vector<Sample> points(shares.size(), from);
    points.back() = to;
    for (std::size_t k = 1; k + 1 < points.size(); ++k) {
      points[k].x = from.x + shares[k] * (to.x - from.x);
      oracles.Add(Evaluate(points[k]));
    }
    co_await oracles.Ask();

    double sharpest = 0;
    for (std::size_t k = 1; k < points.size(); ++k) {
      const Turn part(oracles.noise(), points[k - 1], points[k]);
      const double share = shares[k] - shares[k - 1];
      if (!points[k].InDomain() || !part.IsConvex(share * turn.whole)) co_return false;
      const double factor = part.whole / turn.whole / share / share;
      if (share < 3 * kFlank && std::abs(factor - 1) < 1 / kMargin) co_return false;
      if (!(factor > sharpest)) continue;
      sharpest = factor;
      from = points[k - 1];
      to = points[k];
    }
    sharpening *= sharpest;
  }
  co_return sharpening >= kSharp;
}

}  // namespace

Task<bool> FindKink(Oracles& oracles, const Units& units, const Iterate& point, Sample& beyond) {
  const Vector downhill = co_await FindDownhill(oracles, units.metric(), point);
  const double share =
      Survey::kLongestChord / kMargin / RelativeLength(downhill, units.Sizes(point.x));
  beyond.x = point.x + std::min(share, 0.5) * downhill;
  co_await oracles.Ask(Evaluate(beyond));
  if (!beyond.InDomain()) co_return false;
  co_return co_await JumpsBetween(oracles, point, beyond);
}

bool KinkWatch::Suspects(const Noise& noise, const Sample& from, const Sample& to,
                         std::int64_t trials) {
  if (trials <= 1 || Turn(noise, from, to).IsParabola()) return false;
  refused_ += trials - 1;
  if (refused_ < due_) return false;
  due_ = 2 * refused_;
  return true;
}

void KinkWatch::Visit(Archive& archive) {
  if (archive.Lacks("due")) return;
  archive.Field("refused", refused_);
  archive.Field("due", due_);
}

}  // namespace thalweg::core

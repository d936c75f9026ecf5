#include "core/steps/probe.h"

#include <algorithm>
#include <cmath>

#include "core/point/chord.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

// What curvature adds to the tangent along a chord, by the gradients.
double Bend(const Sample& from, const Sample& to) {
  return (to.gradient - from.gradient).dot(to.x - from.x) / 2;
}

// True if the gradient changes mostly at the far end of the chord, which then overstates the
// curvature at the near end.
bool EndsInWall(const Noise& noise, const Sample& from, const Sample& to) {
  const double bend = Bend(from, to);
  return bend > 2 * std::abs(bend + TrapezoidMiss(from, to)) + noise.InValues(from, to);
}

}  // namespace

// For a cubic, the two measures differ by a sixth of that share.
double Unevenness(const Noise& noise, const Sample& from, const Sample& to) {
  const double blur = (from.gradient_error + to.gradient_error) * Norm(to.x - from.x);
  const double miss = std::abs(TrapezoidMiss(from, to)) - noise.InValues(from, to) - blur;
  return miss > 0 ? 6 * miss / std::abs(Bend(from, to)) : 0;
}

Task<Vector> FindDownhill(Oracles& oracles, const Metric& metric, const Iterate& point) {
  if (point.vertex.point.size() > 0) co_return point.vertex.point - point.x;
  const double step = NaturalLength(metric.units(), point) / metric.Slope(point.gradient);
  if (!std::isnormal(step)) co_return Vector::Zero(point.x.size());
  const Vector moved = point.x - step * metric.Uphill(point.gradient);
  Sample landed;
  co_await oracles.Ask(Prox(metric, moved, step, landed));
  co_return landed.x - point.x;
}

Task<Done> ProbeAlong(Oracles& oracles, const Sample& point, Vector move, double shrink, int tries,
                      Sample& probe) {
  probe.value = kInfinity;
  for (; tries > 0 && point.x + move != point.x; --tries, move *= shrink) {
    probe.x = point.x + move;
    co_await oracles.Ask(Evaluate(probe));
    if (probe.InDomain() && !EndsInWall(oracles.noise(), point, probe)) break;
  }
  co_return Done{};
}

Task<Done> ProbeNearby(Oracles& oracles, const Vector& units, const Sample& point,
                       const Vector& downhill, Sample& probe) {
  constexpr double kShare = 1e-3;  // of x
  const double size = NaturalLength(units, point);
  // A large x may be small structure far from the origin.
  const double length = std::clamp(1.0, size / 1000, size);
  const double fraction = std::min(0.5, kShare * length / Norm(downhill.cwiseQuotient(units)));
  co_await ProbeAlong(oracles, point, fraction * downhill, 1e-3, /*tries=*/3, probe);
  co_return Done{};
}

}  // namespace thalweg::core

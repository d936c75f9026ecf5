#include "core/steps/step_length.h"

#include <algorithm>
#include <cmath>

namespace thalweg::core {

double NaturalLength(const Metric& metric, const Vector& x) {
  const double length = metric.Length(x);
  return length > 0 ? length : 1;
}

double NaturalLength(const Vector& units, const Sample& at) {
  constexpr double kUnseen = Noise::kRoundings * kEpsilon;
  const double length = Norm(at.x.cwiseQuotient(units));
  if (length == 0 || length >= kUnseen) return length > 0 ? length : 1;
  const double reach = std::min(std::abs(at.value) / Norm(at.gradient.cwiseProduct(units)), 1.0);
  return length < kUnseen * reach ? reach : length;
}

double LongestMove(const Vector& x) { return 100 * std::max(Norm(x), 1.0); }

double FirstStep(const Sample& start, const Sample& probe) {
  return FirstStep(Vector::Ones(start.x.size()), start, probe);
}

double FirstStep(const Vector& units, const Sample& start, const Sample& probe) {
  const Vector z = start.x.cwiseQuotient(units);
  const double slope = Norm(start.gradient.cwiseProduct(units));
  const double unit_step = slope > 0 ? NaturalLength(units, start) / slope : 1;
  const double curvature = probe.InDomain() ? ChordCurvature(units, start, probe) : kNaN;
  if (!(curvature > 0)) return unit_step;
  return std::min(1 / curvature, LongestMove(z) / slope);
}

double ChordCurvature(const Vector& units, const Sample& a, const Sample& b) {
  const double length = Norm((b.x - a.x).cwiseQuotient(units));
  return (b.gradient - a.gradient).dot((b.x - a.x) * (1 / length)) / length;
}

void PointAlong(const Vector& from, const Vector& to, double fraction, Vector& point) {
  if (fraction == 1) {
    point = to;
  } else {
    point = from + fraction * (to - from);
  }
}

Task<double> MoveWithinDomain(Oracles& oracles, Iterate& current, Sample& trial) {
  double fraction = 1;
  while (!trial.InDomain()) {
    fraction /= 2;
    trial.x = current.x + (trial.x - current.x) / 2;
    if (fraction < kEpsilon || trial.x == current.x) co_return 0;
    co_await oracles.Ask(EvaluatePenalty(trial), Evaluate(trial));
  }
  current.MoveTo(trial);
  co_return fraction;
}

Halt NoMoveLeft() { return {StopReason::kStalled, "the step no longer changes x"}; }

Halt NoFiniteValueAhead() {
  return {StopReason::kStalled, "the oracle is not finite at any point along the step",
          Cause::kNotFinite};
}

}  // namespace thalweg::core

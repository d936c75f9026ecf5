#include "core/stopping/curvature_gauge.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace thalweg::core {

namespace {

struct Chord {
  double curvature = kInfinity;  // stays so if rounding is all that the chord could show
  double stiffness = 0;
};

Chord Measure(const Sample& from, const Sample& to, double size) {
  if (!to.InDomain()) return {};
  const double length = Norm(to.x - from.x);
  const double change = Norm(to.gradient - from.gradient);
  if (length <= 64 * kEpsilon * size || change == 0) return {};
  return {std::abs(ChordCurvature(from, to)), change / length};
}

}  // namespace

void CurvatureGauge::Start(const Sample& start) { start_ = previous_ = start; }

void CurvatureGauge::Observe(const Sample& current, double slope, std::int64_t iteration) {
  const double size = Norm(current.x);
  const Chord latest = Measure(current, previous_, size);
  if (latest.stiffness > 0) stiffness_ = latest.stiffness;

  double flattest = latest.curvature;
  for (const Sample* earlier : {&start_, &older_, &newer_}) {
    // The gradients can miss the rise along a long chord: where a penalty or a bound causes it, or
    // where f is not convex and is level at both ends. The values show it.
    if (!earlier->InDomain()) continue;
    const double length = Norm(earlier->x - current.x);
    const double rise = earlier->Objective() - current.Objective() - slope * length -
                        RoundingNoise(current, *earlier);
    const double by_gradients = Measure(current, *earlier, size).curvature;
    flattest = std::min(flattest, std::max(by_gradients, rise / length / length));
  }
  if (flattest < kInfinity) flattest_ = flattest;

  previous_ = current;
  if (std::has_single_bit(static_cast<std::uint64_t>(iteration))) {
    std::swap(older_, newer_);
    newer_ = current;
  }
}

void CurvatureGauge::ObserveProbe(const Sample& current, const Sample& probe) {
  const Chord chord = Measure(current, probe, Norm(current.x));
  flattest_ = std::min(flattest_, chord.curvature);
  stiffness_ = chord.stiffness;
  if (!newer_.InDomain()) newer_ = probe;
}

void CurvatureGauge::Visit(Archive& archive) {
  archive.Field("start", start_);
  archive.Field("older", older_);
  archive.Field("newer", newer_);
  archive.Field("previous", previous_);
  archive.Field("flattest", flattest_);
  archive.Field("stiffness", stiffness_);
}

}  // namespace thalweg::core

#include "core/stopping/curvature_gauge.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "core/chord.h"

namespace thalweg::core {

namespace {

struct Bend {
  double curvature = kInfinity;  // stays so if rounding is all that the chord could show
  double stiffness = 0;
};

Bend Judge(const Chord& chord, double size) {
  if (chord.length <= 64 * kEpsilon * size || chord.turn == 0) return {};
  return {std::abs(chord.curvature), chord.turn / chord.length};
}

Bend Measure(const Sample& from, const Sample& to, double size) {
  return to.InDomain() ? Judge(MeasureChord(from, to), size) : Bend();
}

}  // namespace

void CurvatureGauge::Start(const Sample& start) { start_ = previous_ = start; }

void CurvatureGauge::Observe(const Sample& current, double slope, std::int64_t iteration) {
  const double size = Norm(current.x);
  const Bend latest = Measure(current, previous_, size);
  if (latest.stiffness > 0) stiffness_ = latest.stiffness;

  double flattest = latest.curvature;
  for (const Sample* earlier : {&start_, &older_, &newer_}) {
    if (!earlier->InDomain()) continue;
    const Chord chord = MeasureChord(current, *earlier);
    double curvature = Judge(chord, size).curvature;
    // The gradients can miss the rise along a long chord: where a penalty or a bound causes it, or
    // where f is not convex and is level at both ends. The values show it.
    const double rise = earlier->Objective() - current.Objective() - slope * chord.length;
    const auto by_values = [&](double noise) {
      return (rise - noise) / chord.length / chord.length;
    };
    if (curvature < flattest && by_values(0) > curvature) {
      curvature = std::max(curvature, by_values(RoundingNoise(current, *earlier)));
    }
    flattest = std::min(flattest, curvature);
  }
  if (flattest < kInfinity) flattest_ = flattest;

  previous_ = current;
  if (std::has_single_bit(static_cast<std::uint64_t>(iteration))) {
    std::swap(older_, newer_);
    newer_ = current;
  }
}

void CurvatureGauge::ObserveProbe(const Sample& current, const Sample& probe) {
  const Bend bend = Measure(current, probe, Norm(current.x));
  flattest_ = std::min(flattest_, bend.curvature);
  stiffness_ = bend.stiffness;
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

#include "core/point/chord.h"

#include <algorithm>
#include <cmath>

namespace thalweg::core {

double TrapezoidMiss(const Sample& from, const Sample& to) {
  return to.value - from.value - (from.gradient + to.gradient).dot(to.x - from.x) / 2;
}

Chord MeasureChord(const Sample& from, const Sample& to) {
  using Lanes = Eigen::Array4d;
  Lanes steps = Lanes::Zero();
  Lanes turns = steps;
  Lanes bends = steps;
  Lanes slopes = steps;
  Lanes starts = steps;
  Lanes ends = steps;
  Lanes gradients = steps;
  const auto add = [&](const auto& load) {
    const Lanes gradient = load(from.gradient);
    const Lanes step = load(to.x) - load(from.x);
    const Lanes turn = load(to.gradient) - gradient;
    steps += step * step;
    turns += turn * turn;
    bends += step * turn;
    slopes += step * gradient;
    starts += load(from.x).square();
    ends += load(to.x).square();
    gradients += gradient * gradient;
  };
  const Index rest = from.x.size() % 4;
  for (Index i = 0; i < from.x.size() - rest; i += 4) {
    add([i](const Vector& v) -> Lanes { return v.segment<4>(i); });
  }
  add([rest](const Vector& v) {
    Lanes padded = Lanes::Zero();
    for (Index k = 0; k < rest; ++k) padded[k] = v[v.size() - rest + k];
    return padded;
  });
  Chord chord{std::sqrt(steps.sum()),
              std::sqrt(turns.sum()),
              bends.sum() / steps.sum(),
              slopes.sum(),
              std::sqrt(std::max(starts.sum(), ends.sum())),
              std::sqrt(gradients.sum())};
  if (!SquaresSafely(chord.size)) chord.size = std::max(Norm(from.x), Norm(to.x));
  if (!SquaresSafely(chord.slope)) chord.slope = Norm(from.gradient);
  if (SquaresSafely(chord.length) && SquaresSafely(chord.turn)) return chord;
  chord.length = Norm(to.x - from.x);
  chord.turn = Norm(to.gradient - from.gradient);
  chord.curvature =
      (to.gradient - from.gradient).dot((to.x - from.x) * (1 / chord.length)) / chord.length;
  return chord;
}

}  // namespace thalweg::core

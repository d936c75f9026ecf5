// What the gradients at two points show of f between them.

#ifndef THALWEG_CORE_POINT_CHORD_H_
#define THALWEG_CORE_POINT_CHORD_H_

#include "core/point/sample.h"

namespace thalweg::core {

struct Chord {
  double length = 0;
  double turn = 0;       // the norm of the change of gradient
  double curvature = 0;  // the mean second derivative; NaN if the points are the same
  double by_start = 0;   // the change of f that the first point's tangent predicts
  double size = 0;       // the norm of the larger end
  double slope = 0;      // that of the first gradient
};

// By how much the change of f exceeds what the trapezoid rule makes of the two gradients.
double TrapezoidMiss(const Sample& from, const Sample& to);

// The driver measures chords in each step, so this reads the four vectors only once.
Chord MeasureChord(const Sample& from, const Sample& to);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_POINT_CHORD_H_

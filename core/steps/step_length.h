// Bounds and first guesses that the adaptive steps share, and the retreat of the fixed ones.

#ifndef THALWEG_CORE_STEPS_STEP_LENGTH_H_
#define THALWEG_CORE_STEPS_STEP_LENGTH_H_

#include "core/oracles/oracles.h"
#include "core/point/sample.h"
#include "core/runtime/halt.h"
#include "core/runtime/task.h"
#include "core/units/metric.h"

namespace thalweg::core {

// A length to try in a metric when nothing else is known: that of x, or 1 at the origin.
double NaturalLength(const Metric& metric, const Vector& x);

// The same for the variables x / units, where an x so small that f cannot tell it from the origin
// says no more than the origin does.
double NaturalLength(const Vector& units, const Sample& at);

// The farthest that one step goes from x. Where f is nearly linear, its curvature suggests steps
// so long that coming back would take many calls.
double LongestMove(const Vector& x);

// A gradient step for the start: the inverse curvature toward the probe, if that is positive.
double FirstStep(const Sample& start, const Sample& probe);

// The same for the variables x / units.
double FirstStep(const Vector& units, const Sample& start, const Sample& probe);

// ChordCurvature() for those variables.
double ChordCurvature(const Vector& units, const Sample& a, const Sample& b);

// The point `fraction` of the way from `from` to `to`, and exactly `to` at the end.
void PointAlong(const Vector& from, const Vector& to, double fraction, Vector& point);

// Moves `current` to `trial`, which is evaluated, after halving the move until it ends in the
// domain of f. Returns the fraction that was left, or 0 if there was none and nothing moved.
Task<double> MoveWithinDomain(Oracles& oracles, Iterate& current, Sample& trial);

Halt NoMoveLeft();
Halt NoFiniteValueAhead();

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STEPS_STEP_LENGTH_H_

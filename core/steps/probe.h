// Evaluations next to a point that are made to learn about f, and not to move.

#ifndef THALWEG_CORE_STEPS_PROBE_H_
#define THALWEG_CORE_STEPS_PROBE_H_

#include "core/oracles/oracles.h"
#include "core/point/sample.h"
#include "core/units/units.h"

namespace thalweg::core {

// By what share of its mean the curvature varies along a chord, as far as the values show it.
double Unevenness(const Noise& noise, const Sample& from, const Sample& to);

// A feasible move that leads downhill: to the vertex if the point has one, and otherwise a proximal
// step that is about as long as x.
Task<Vector> FindDownhill(Oracles& oracles, const Metric& metric, const Iterate& point);

// Evaluates `probe` at the end of `move`. While that is outside the domain or in a wall, the move
// shrinks by the factor `shrink`, and the last of the tries stands.
Task<Done> ProbeAlong(Oracles& oracles, const Sample& point, Vector move, double shrink, int tries,
                      Sample& probe);

// A probe a short way along `downhill`, which is a feasible move. A method takes the length of its
// first step from it. It is not InDomain() if there is none.
Task<Done> ProbeNearby(Oracles& oracles, const Vector& units, const Sample& point,
                       const Vector& downhill, Sample& probe);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STEPS_PROBE_H_

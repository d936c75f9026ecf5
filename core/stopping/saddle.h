// A gradient vanishes at saddles and maxima too, and a symmetric start leads straight to them.

#ifndef THALWEG_CORE_STOPPING_SADDLE_H_
#define THALWEG_CORE_STOPPING_SADDLE_H_

#include "core/stopping/investigation.h"

namespace thalweg::core {

// A direction along which f seems to curve downward, in the witness's coordinates.
struct Descent {
  Vector direction{};  // of length 1, or empty if there is none
  double curvature = 0;
};

// Probes the directions that a symmetry has hidden. Among those and the chords, finds the one of
// least curvature if that is negative beyond doubt. `length` is that of a probe.
Task<Descent> LookForSaddle(Oracles& oracles, Witness& witness, double length);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_SADDLE_H_

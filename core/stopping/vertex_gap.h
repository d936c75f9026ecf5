#ifndef THALWEG_CORE_STOPPING_VERTEX_GAP_H_
#define THALWEG_CORE_STOPPING_VERTEX_GAP_H_

#include "core/oracles/oracles.h"

namespace thalweg::core {

// Sets the duality gap of a point from the linear oracle, which it asks unless the method has. The
// gap allows for all that the oracle has been seen to miss.
Task<Outcome> MeasureGap(Oracles& oracles, Iterate& point);

// Once those misses hide what is left to gain, the solve has stalled.
Outcome ReviewGap(const Audit& audit, const Iterate& point);

// An inexact oracle can agree with itself all the way to a wrong point. This asks it about a few
// directions next to the gradient. If they show it to be less exact than the gap allows for, the
// point takes the best answer, its gap must be measured again, and this returns true.
Task<bool> ChallengeVertex(Oracles& oracles, Iterate& point);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_VERTEX_GAP_H_

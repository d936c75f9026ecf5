// Why a solve has failed, for the user: what was seen, and what to try.

#ifndef THALWEG_CORE_STOPPING_DIAGNOSIS_H_
#define THALWEG_CORE_STOPPING_DIAGNOSIS_H_

#include <string>

#include "core/oracles/oracles.h"
#include "core/runtime/halt.h"
#include "core/stopping/assessment.h"
#include "core/units/units.h"

namespace thalweg::core {

// Compares the gradient with the values near `point`: downhill, and toward `other`, which is
// feasible. The result is a stall if they disagree in a way that no bump, kink or noise would.
Task<Outcome> FindWrongGradient(Oracles& oracles, const Problem& problem, const Units& units,
                                const Iterate& point, const Vector& other);

// Adds to a method's own words how far the point may be from the minimizer, and advice.
std::string ExplainStall(const Halt& stall, const Problem& problem, const Noise& noise,
                         const Assessment& assessment);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_DIAGNOSIS_H_

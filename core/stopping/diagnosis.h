// Why a solve has failed, for the user: what was seen, and what to try.

#ifndef THALWEG_CORE_STOPPING_DIAGNOSIS_H_
#define THALWEG_CORE_STOPPING_DIAGNOSIS_H_

#include <string>

#include "core/oracles/oracles.h"
#include "core/runtime/halt.h"
#include "core/stopping/assessment.h"

namespace thalweg::core {

// Adds to a method's own words how far the point may be from the minimizer, and advice.
std::string ExplainStall(const Halt& stall, const Problem& problem, const Noise& noise,
                         const Assessment& assessment);

// The same for a linear oracle whose Audit has found this shortfall.
std::string ExplainShortfall(const Iterate& point, double shortfall);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_DIAGNOSIS_H_

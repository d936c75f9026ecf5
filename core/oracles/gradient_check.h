#ifndef THALWEG_CORE_ORACLES_GRADIENT_CHECK_H_
#define THALWEG_CORE_ORACLES_GRADIENT_CHECK_H_

#include "core/oracles/oracles.h"

namespace thalweg::core {

// Compares the gradient at `at` with differences of values along up to 64 feasible directions,
// which together involve every entry. Halts with an oracle error at the first that disagrees.
Task<Outcome> CheckGradient(Oracles& oracles, const Problem& problem, const Units& units,
                            const Sample& at);

// Why the check cannot be made on this problem, or nothing.
absl::string_view GradientCheckLacks(const Problem& problem);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_GRADIENT_CHECK_H_

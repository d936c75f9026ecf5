// Compares the client's derivatives with its values. Derivatives alone cannot show that they are
// wrong.

#ifndef THALWEG_CORE_ORACLES_EXAMINATION_H_
#define THALWEG_CORE_ORACLES_EXAMINATION_H_

#include "core/oracles/oracles.h"

namespace thalweg::core {

// Whether there is a gradient or a Jacobian, and values to check it by.
bool CanExamine(const Problem& problem);

// Probes along a feasible direction that moves every variable, by this share of its size. That
// takes one evaluation if all is well. The result is a stall that names the entry if the two
// disagree in a way that no kink or noise would, and by enough to move a minimizer that far.
Task<Outcome> ExamineDerivatives(Oracles& oracles, const Problem& problem, const Units& units,
                                 const Sample& point, double share);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_EXAMINATION_H_

#ifndef THALWEG_CORE_ORACLES_BUILT_IN_H_
#define THALWEG_CORE_ORACLES_BUILT_IN_H_

#include "core/oracles/call.h"

namespace thalweg::core {

// Makes a call on the problem's own parts. False if an iterative projection did not settle.
// `scratch` is a buffer to reuse.
bool RunBuiltIn(const Problem& problem, const Call& call, Vector& scratch);

// Turn the client's share of f into the whole, by its weight and the problem's addend. A reply must
// have the right length. A value that is one of several finite differences is left as it is.
void CompleteEvaluation(const Problem& problem, Sample& at, Vector& scratch);
void CompleteReply(const Problem& problem, const Call& call, Vector& scratch);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_BUILT_IN_H_

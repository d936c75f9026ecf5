#ifndef THALWEG_CORE_ORACLES_BUILT_IN_H_
#define THALWEG_CORE_ORACLES_BUILT_IN_H_

#include "core/oracles/call.h"

namespace thalweg::core {

// Makes a call on the problem's own parts. False if an iterative projection did not settle.
// `scratch` is a buffer to reuse.
bool RunBuiltIn(const Problem& problem, const Call& call, Vector& scratch);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_BUILT_IN_H_

#ifndef THALWEG_CORE_METHODS_NEWTON_ITERATIVE_SOLVER_H_
#define THALWEG_CORE_METHODS_NEWTON_ITERATIVE_SOLVER_H_

#include "core/methods/newton/subproblem.h"
#include "core/oracles/oracles.h"

namespace thalweg::core {

// Solves a subproblem without forming its Hessian, until the residual has fallen by `tolerance`:
// by conjugate gradients if it is smooth, and otherwise by extrapolated coordinate descent. Each of
// at most `max_steps` steps goes once through the working set's columns.
Task<Solution> SolveIteratively(Oracles& oracles, const Subproblem& problem, double tolerance,
                                int max_steps);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_NEWTON_ITERATIVE_SOLVER_H_

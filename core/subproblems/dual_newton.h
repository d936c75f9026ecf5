#ifndef THALWEG_CORE_SUBPROBLEMS_DUAL_NEWTON_H_
#define THALWEG_CORE_SUBPROBLEMS_DUAL_NEWTON_H_

#include "core/subproblems/normal_equations.h"
#include "core/subproblems/quadratic_model.h"

namespace thalweg::core {

// A row is met if it misses its limit by no more than this share of its terms.
inline constexpr double kRowRounding = 8 * kEpsilon;

// And nearly enough so by this share, where the rows are too dependent for better.
inline constexpr double kRowTolerance = 1e-11;

// Its terms count as at least this share of all of x.
inline constexpr double kLeastTerms = 1e-3;

// Minimizes the terms plus the sum of curvature * (x - target)^2 / 2, by Newton's method on the
// prices, from those in `found`. For any prices, each variable's best value has a formula, so x is
// always exactly within its bounds. Near the solution it takes a step or two, but from afar it may
// take hundreds: W. Hager and H. Zhang, "Projection onto a polyhedron that exploits sparsity", SIAM
// J. Optimization 26 (2016).
//
// Returns the largest share of its terms by which a row misses, once they are met or have made
// no progress in so many steps.
double SettlePrices(NormalEquations& equations, const Terms& terms, const Vector& target,
                    const Vector& curvature, int patience, Equilibrium& found);

// Sets the equations for the face on which a solution lies, and returns the yields there.
Vector SetFace(NormalEquations& equations, const Terms& terms, const Vector& curvature,
               const Equilibrium& at);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SUBPROBLEMS_DUAL_NEWTON_H_

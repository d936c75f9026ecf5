#ifndef THALWEG_CORE_SUBPROBLEMS_INTERIOR_POINT_H_
#define THALWEG_CORE_SUBPROBLEMS_INTERIOR_POINT_H_

#include "core/subproblems/normal_equations.h"
#include "core/subproblems/quadratic_model.h"

namespace thalweg::core {

struct InteriorSolution : Equilibrium {
  Vector gradient;  // of the model at x
  bool has_arrived = false;
};

// Minimizes the model plus the terms from nowhere in particular, in 10 to 40 factorizations
// however many limits change sides: S. Mehrotra, "On the implementation of a primal-dual interior
// point method", SIAM J. Optimization 2 (1992). The result is near the solution, but on none of its
// faces. If the terms contradict each other, its prices show that.
InteriorSolution FollowCentralPath(NormalEquations& equations, const Terms& terms,
                                   const QuadraticModel& model);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SUBPROBLEMS_INTERIOR_POINT_H_

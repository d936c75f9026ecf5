#ifndef THALWEG_CORE_PROBLEM_LINEARIZATION_H_
#define THALWEG_CORE_PROBLEM_LINEARIZATION_H_

#include "core/point/sample.h"
#include "core/problem/problem.h"
#include "core/subproblems/linear_system.h"

namespace thalweg::core {

// The tangents of the nonlinear constraints at a point, and after them the rows and the bounds of
// the set, which must be a polyhedron.
LinearSystem Linearize(const Problem& problem, const Sample& point);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_PROBLEM_LINEARIZATION_H_

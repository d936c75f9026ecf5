// The first guess at the size of each variable, before any step has been taken.

#ifndef THALWEG_CORE_UNITS_GUESS_H_
#define THALWEG_CORE_UNITS_GUESS_H_

#include "core/point/sample.h"
#include "core/problem/problem.h"

namespace thalweg::core {

// The bounds on single variables, if the set has any.
std::optional<Stencil> FindBox(const Set* set);

// What the request suggests: a fit's columns, the start and the linear constraints. A size is 0
// where it suggests nothing.
Vector SizesFromRequest(const Problem& problem);

// How far each variable can move within its bounds, or infinity.
Vector Widths(const Problem& problem);

// Completes those sizes with the gradient at the start, on the view that a change of any variable
// by its own size matters about as much to f. That also overrules a start that is only a stand-in
// for 0, and a loose bound.
Vector SizesAtStart(const Problem& problem, const Sample& start);

// Units for these sizes. They are all 1 unless the sizes differ by more than they would by chance,
// since on a problem that is well scaled a guess can only do harm.
Vector ChooseUnits(const Vector& sizes);

// For each variable, its unit at the level of the start.
Vector TypicalSizes(const Problem& problem, const Vector& units, const Vector& start);

// The nearest powers of two.
Vector RoundUnits(const Vector& sizes);

// The upper median of the entries that are positive, or 0 if none is.
double MedianOfPositive(const Vector& values);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_UNITS_GUESS_H_

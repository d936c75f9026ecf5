// Sets of symmetric matrices with no negative eigenvalue.

#ifndef THALWEG_CORE_SETS_SEMIDEFINITE_H_
#define THALWEG_CORE_SETS_SEMIDEFINITE_H_

#include "core/sets/set.h"
#include "core/shape.h"

namespace thalweg::core {

SetOrError MakeSemidefiniteCone(Shape shape);

// Those whose trace is `trace`.
SetOrError MakeSpectrahedron(Shape shape, double trace);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_SEMIDEFINITE_H_

#ifndef THALWEG_CORE_SETS_BALANCE_H_
#define THALWEG_CORE_SETS_BALANCE_H_

#include "core/subproblems/linear_system.h"

namespace thalweg::core {

// Fills in each size that is 0 with the one at which that variable's terms are as large as the
// other terms of its rows. A variable that shares no row with another keeps its 0.
//
// This is the scaling of A. Curtis and J. Reid, IMA J. Applied Mathematics 10 (1972), with the
// given sizes and the limits held fixed. So it does not matter how rows or variables were scaled.
Vector BalanceSizes(const LinearSystem& system, Vector sizes);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_BALANCE_H_

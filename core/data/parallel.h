// Work on all cores whose result does not depend on how many there are: it is cut into parts by its
// size alone, and the parts' results are combined in order.

#ifndef THALWEG_CORE_DATA_PARALLEL_H_
#define THALWEG_CORE_DATA_PARALLEL_H_

#include <cstddef>

#include "absl/functional/function_ref.h"

namespace thalweg::core {

// Calls `work` for each part from 0 to count - 1, in any order and on any thread.
void ForEachPart(int count, absl::FunctionRef<void(int part)> work);

// How many parts repay their overhead, for work that takes about `cost` nanoseconds and whose parts
// each have `outputs` numbers to be summed.
int CountParts(double cost, std::ptrdiff_t outputs);

// For the whole process, from now on. The default is every core.
void LimitThreads(int threads);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DATA_PARALLEL_H_

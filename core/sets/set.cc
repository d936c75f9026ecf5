#include "core/sets/set.h"

#include "core/subproblems/linear_system.h"

namespace thalweg::core {

std::unique_ptr<LinearSystem> Describe(const Set& set, Index dimension) {
  SystemBuilder builder(dimension);
  return set.Describe(builder, 0) ? std::make_unique<LinearSystem>(builder.Finish()) : nullptr;
}

}  // namespace thalweg::core

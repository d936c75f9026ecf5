#ifndef THALWEG_CORE_OBJECTIVES_SUM_H_
#define THALWEG_CORE_OBJECTIVES_SUM_H_

#include <memory>
#include <vector>

#include "core/objectives/objective.h"

namespace thalweg::core {

struct Term {
  double weight = 1;
  std::unique_ptr<Objective> objective;
};

// There is at least one term, and all have the same dimension. The components are those of the term
// that has the most, each with the whole of the other terms added.
std::unique_ptr<Objective> MakeSum(std::vector<Term> terms);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_OBJECTIVES_SUM_H_

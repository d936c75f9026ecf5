#ifndef THALWEG_CORE_SETS_PRODUCT_H_
#define THALWEG_CORE_SETS_PRODUCT_H_

#include <memory>
#include <vector>

#include "core/sets/set.h"

namespace thalweg::core {

struct Block {
  Index size;
  std::unique_ptr<Set> set;
};

// Consecutive blocks of x, which together cover it, each lie in a set of their own.
SetOrError MakeProduct(std::vector<Block> blocks);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_PRODUCT_H_

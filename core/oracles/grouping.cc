#include "core/oracles/grouping.h"

#include <algorithm>
#include <numeric>

#include "core/runtime/interrupt.h"

namespace thalweg::core {

// Each group takes all variables that still fit, in their order.
Grouping::Grouping(const SparseRows& pattern) : columns_(pattern), groups_(pattern.cols()) {
  std::vector<int> left(groups_.size());
  std::iota(left.begin(), left.end(), 0);
  std::vector<int> taken_by(pattern.rows(), -1);
  for (int group = 0; !left.empty(); ++group) {
    CheckInterrupt();
    std::vector<int> later;
    for (const int variable : left) {
      const std::span<const int> rows = RowsOf(variable);
      if (std::ranges::any_of(rows, [&](int row) { return taken_by[row] == group; })) {
        later.push_back(variable);
        continue;
      }
      for (const int row : rows) taken_by[row] = group;
      groups_[variable] = group;
    }
    left = std::move(later);
  }
}

std::span<const int> Grouping::RowsOf(Index variable) const {
  const int* starts = columns_.outerIndexPtr();
  return {columns_.innerIndexPtr() + starts[variable],
          columns_.innerIndexPtr() + starts[variable + 1]};
}

}  // namespace thalweg::core

#ifndef THALWEG_CORE_ORACLES_GROUPING_H_
#define THALWEG_CORE_ORACLES_GROUPING_H_

#include <span>
#include <vector>

#include "core/runtime/sparse_rows.h"

namespace thalweg::core {

// Variables that no function depends on together can move in one run, and each change still shows
// whose it is: A. Curtis, M. Powell and J. Reid, "On the estimation of sparse Jacobian matrices",
// IMA J. Applied Mathematics 13 (1974).
class Grouping {
 public:
  explicit Grouping(const SparseRows& pattern);

  // The functions that depend on this variable.
  std::span<const int> RowsOf(Index variable) const;
  int GroupOf(Index variable) const { return groups_[variable]; }

 private:
  Eigen::SparseMatrix<double> columns_;
  std::vector<int> groups_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_GROUPING_H_

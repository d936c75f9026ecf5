#ifndef THALWEG_CORE_SUBPROBLEMS_LINEAR_SYSTEM_H_
#define THALWEG_CORE_SUBPROBLEMS_LINEAR_SYSTEM_H_

#include <vector>

#include "core/runtime/sparse_rows.h"

namespace thalweg::core {

// least <= a x <= most and lower <= x <= upper. Any limit may be infinite.
struct LinearSystem {
  SparseRows a;
  Vector least;
  Vector most;
  Vector lower;
  Vector upper;
};

// Rows that contradict each other by less than this share of their terms count as touching.
inline constexpr double kLargestRepair = 1e-9;

// Gathers the system of several sets. Each acts on the variables from `first` on.
class SystemBuilder {
 public:
  explicit SystemBuilder(Index dimension);

  void AddBounds(Index first, const Vector& lower, const Vector& upper);
  void AddRows(Index first, const SparseRows& a, const Vector& least, const Vector& most);

  // That many variables, each from 0 to `cap`, sum to `total`.
  void AddSimplex(Index first, Index count, double cap, double total);

  LinearSystem Finish() const;

 private:
  std::vector<Eigen::Triplet<double>> entries_;
  std::vector<double> least_;
  std::vector<double> most_;
  Vector lower_;
  Vector upper_;
};

// The same set, in which a row with one entry has become a bound, and parallel rows have become the
// first of them. The rows that this spares keep their places, but lose their limits.
LinearSystem Tighten(LinearSystem system);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SUBPROBLEMS_LINEAR_SYSTEM_H_

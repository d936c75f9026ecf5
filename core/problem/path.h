// Regularization paths.

#ifndef THALWEG_CORE_PROBLEM_PATH_H_
#define THALWEG_CORE_PROBLEM_PATH_H_

#include <vector>

#include "absl/status/statusor.h"
#include "core/problem/problem.h"

namespace thalweg::core {

// The protocol's Path documents these.
struct Path {
  std::vector<double> scales;
  int count = 0;
  double ratio = 1e-3;
};

// What the penalty is multiplied by in each stage.
absl::StatusOr<std::vector<double>> ChooseScales(const Path& path, const Problem& problem);

// The problem of one stage.
Problem WithScaledPenalty(Problem problem, double scale);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_PROBLEM_PATH_H_

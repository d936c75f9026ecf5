#ifndef THALWEG_PENALTIES_H_
#define THALWEG_PENALTIES_H_

#include <functional>
#include <variant>
#include <vector>

#include "thalweg/vector.h"

namespace thalweg {

// The sum of weight[i] * |x[i] - center[i]|.
struct L1 {
  PerEntry weight = 1.0;
  PerEntry center = 0.0;
};

// The sum of weight[i] * x[i]^2 / 2.
struct SquaredL2 {
  PerEntry weight = 1.0;
};

// The sum of those two.
struct ElasticNet {
  PerEntry l1 = 0.0;
  PerEntry l2 = 0.0;
};

// The sum over the groups of weight * the Euclidean norm of the group's entries.
struct GroupL2 {
  std::vector<int> groups{};  // of each entry, from 0, or -1 for none
  PerEntry weight = 1.0;      // one number, or one for each group
};

// `weight` times the sum of the singular values of the matrix x.
struct NuclearNorm {
  double weight = 1;
};

// A convex penalty h of your own. Give both functions.
struct CustomPenalty {
  // The z that minimizes step * h(z) + |z - v|^2 / 2.
  std::function<Vector(const Vector& v, double step)> prox{};
  // h(x).
  std::function<double(const Vector& x)> value{};
  // h is a sum of functions of single entries, as coordinate descent needs.
  bool separable = false;
  // A prox costs more than a gradient, so the solve spends gradients to save them.
  bool costly = false;
};

using Penalty =
    std::variant<std::monostate, L1, SquaredL2, ElasticNet, GroupL2, NuclearNorm, CustomPenalty>;

}  // namespace thalweg

#endif  // THALWEG_PENALTIES_H_

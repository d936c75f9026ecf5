#include "core/linalg/bfgs_sweeps.h"

#include <cmath>

#include "core/linalg/dense.h"
#include "core/linalg/lu.h"

namespace thalweg::core {

namespace {

constexpr int kDoublings = 4;  // Sixteen sweeps; more save no further calls.

// How many of the newest pairs could nearly have come from one quadratic, for which S'Y is
// symmetric. Sweeping over pairs that contradict each other only amplifies the contradiction.
Index CountConsistent(const Matrix& cosines, const Vector& ratios) {
  const Index pairs = ratios.size();
  for (Index old = pairs - 2; old >= 0; --old) {
    for (Index young = old + 1; young < pairs; ++young) {
      const double balance = std::sqrt(ratios[young] / ratios[old]);
      const double skew = cosines(old, young) * balance - cosines(young, old) / balance;
      if (!(skew * skew <= cosines(old, old) * cosines(young, young))) return pairs - 1 - old;
    }
  }
  return pairs;
}

// Makes the sequence of updates that `r` and `d` stand for twice as long.
void Double(const Matrix& cosines, Eigen::Ref<Matrix> r, Eigen::Ref<Matrix> d) {
  const Matrix turned = Lu(2 * r - cosines).SolveRows(r.transpose());
  const Matrix later = turned.transpose();
  const Matrix weighted = Product(d, later);
  d += 2 * Product(turned, weighted) - weighted - weighted.transpose();
  r = Product(r, later);
}

}  // namespace

Sweeps SweepPairs(const Matrix& cosines, const Vector& ratios) {
  Sweeps sweeps{cosines.triangularView<Eigen::Upper>(),
                cosines.diagonal().cwiseQuotient(ratios).asDiagonal()};
  const Index k = CountConsistent(cosines, ratios);
  for (int i = 0; i < kDoublings && k > 1; ++i) {
    Double(cosines.bottomRightCorner(k, k), sweeps.r.bottomRightCorner(k, k),
           sweeps.d.bottomRightCorner(k, k));
  }
  return sweeps;
}

}  // namespace thalweg::core

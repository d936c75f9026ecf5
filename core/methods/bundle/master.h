// The problem that a bundle method solves between two calls.

#ifndef THALWEG_CORE_METHODS_BUNDLE_MASTER_H_
#define THALWEG_CORE_METHODS_BUNDLE_MASTER_H_

#include "core/methods/bundle/cuts.h"
#include "core/steps/landing.h"

namespace thalweg::core {

// A convex combination of the cuts, together with a tangent of the set and the penalty. For a
// convex f, every feasible y has   objective(y) >= objective(centre) - error + <slope, y - centre>.
struct Aggregate {
  Vector weights{};
  Vector slope{};
  double error = 0;
  Vector normal{};  // the part of the slope that is the set's and the penalty's
  Vector blur{};    // how much rounding in the prox may hide of each entry of that

  double drop = 0;      // what it promises at the trial point
  double rounding = 0;  // of that
};

// Minimizes the largest cut plus h(x) + |x - centre|^2 / (2 step) over the set, in the metric.
//
// For given weights on the cuts, x is one prox away, and the dual function of the weights is smooth
// and concave. Each Newton step on it is a quadratic program over the simplex, and without a set or
// a penalty the first one is exact.
class Master {
 public:
  Master(const Problem& problem, const Metric& metric)
      : problem_(problem), metric_(metric), map_(problem, metric) {}

  // It starts from the weights of the cuts. Nothing if the step overflows.
  Task<std::optional<Aggregate>> Solve(Oracles& oracles, const Cuts& cuts, const Sample& centre,
                                       const Vector& sizes, double step);

  // Of the latest solution, with its penalty.
  Sample Trial() const;

  void Visit(Archive& archive);

 private:
  class Dual;

  const Problem& problem_;
  const Metric& metric_;
  ProxMap map_;
  Landing landing_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_BUNDLE_MASTER_H_

#include "core/units/metric.h"

#include <utility>

namespace thalweg::core {

Metric::Metric(const Problem& problem, const Vector& units) : Metric(units.size()) {
  if (units == units_) return;
  // The nearest point of a product of intervals is the same in any units.
  const bool by_client_box = problem.IsRemote(Oracle::kProjection) && problem.remote_separable;
  if (!problem.HasBuiltInProx() && !by_client_box) return;
  // A ridge penalty combines with any set only while it treats all variables alike.
  if (problem.set && problem.penalty && !problem.HasSeparableProx() && problem.program() == nullptr)
    return;

  std::unique_ptr<Set> set = problem.set ? problem.set->Rescaled(units) : nullptr;
  std::unique_ptr<Penalty> penalty = problem.penalty ? problem.penalty->Rescaled(units) : nullptr;
  if ((problem.set && !set) || (problem.penalty && !penalty)) return;
  units_ = units;
  euclidean_ = false;
  set_ = std::move(set);
  penalty_ = std::move(penalty);
}

}  // namespace thalweg::core

#include "core/problem/linearization.h"

namespace thalweg::core {

LinearSystem Linearize(const Problem& problem, const Sample& point) {
  SystemBuilder builder(point.x.size());
  if (problem.set) problem.set->Describe(builder, 0);
  LinearSystem system = builder.Finish();
  const auto& [residuals, constraints, lower, upper] = *point.responses;
  const Vector shifts = constraints.slopes * point.x - constraints.values;
  system.a = Stack(constraints.slopes, system.a);
  system.least = Joined(lower + shifts, system.least);
  system.most = Joined(upper + shifts, system.most);
  return system;
}

}  // namespace thalweg::core

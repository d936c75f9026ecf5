// What a result says beside its point.

#ifndef THALWEG_CORE_DRIVER_ESTIMATES_H_
#define THALWEG_CORE_DRIVER_ESTIMATES_H_

#include <optional>
#include <string>

#include "core/driver/solve.h"

namespace thalweg::core {

// A larger square would not fit the message that a gRPC client takes by default.
inline constexpr Index kLargestReportedSquare = 500;

// The protocol's Result describes these. Each is empty where it does not apply.
struct Estimates {
  Matrix covariance;
  std::string no_covariance;
  Vector multipliers;
  Vector row_multipliers;
  std::optional<double> violation;
  Matrix inverse_hessian;
};

// Adds all but the inverse Hessian, for the solve's current point.
void Estimate(Solve& solve, const Halt& halt, Estimates& estimates);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DRIVER_ESTIMATES_H_

// What a result says beside its point.

#ifndef THALWEG_CORE_DRIVER_ESTIMATES_H_
#define THALWEG_CORE_DRIVER_ESTIMATES_H_

#include <optional>
#include <string>

#include "core/point/sample.h"
#include "core/problem/problem.h"

namespace thalweg::core {

// A larger square would not fit the message that a gRPC client takes by default.
inline constexpr Index kLargestReportedSquare = 500;

// The protocol's Result describes these. Each is empty where it does not apply.
struct Estimates {
  Matrix covariance;
  std::string no_covariance;
  Vector multipliers;
  std::optional<double> violation;
  Matrix inverse_hessian;
};

// Sets the covariance of a fit at a point with residuals, or says why there is none.
void EstimateCovariance(const Problem& problem, const Sample& point, Estimates& estimates);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DRIVER_ESTIMATES_H_

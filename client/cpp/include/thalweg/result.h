#ifndef THALWEG_RESULT_H_
#define THALWEG_RESULT_H_

#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

#include "thalweg/problem.h"

namespace thalweg {

// Why a solve ended. The numbers are those of the protocol, which describes each reason.
enum class StopReason : std::uint8_t {
  kConverged = 1,
  kTargetReached,
  kMaxIterations,
  kMaxCalls,
  kTimeLimit,
  kCancelled,
  kStalled,
  kDiverged,
  kOracleError,
};

// "converged", "target_reached" and so on.
std::string ToString(StopReason reason);

// A point, and what is known about it.
struct Point {
  Vector x;
  double fun = 0;  // the objective plus the penalty

  // How far x is from optimal, or NaN if it was not measured. Convergence needs it to be at most
  // the threshold. Its kind is "stationarity" or "duality_gap".
  double certificate = std::numeric_limits<double>::quiet_NaN();
  double certificate_threshold = std::numeric_limits<double>::quiet_NaN();
  std::string certificate_kind;

  std::int64_t nfev = 0;  // evaluations of the objective so far
  std::int64_t round_trips = 0;
};

struct Iterate : Point {
  std::int64_t iteration = 0;  // from 1
};

// The certified point if the solve converged, and otherwise the best iterate.
struct Result : Point {
  StopReason status = StopReason::kCancelled;
  bool success = false;  // converged, or reached the target
  std::string message;
  std::int64_t nit = 0;
  std::string method;
  std::string method_reason;  // why "auto" chose it
  std::string session_id;
};

}  // namespace thalweg

#endif  // THALWEG_RESULT_H_

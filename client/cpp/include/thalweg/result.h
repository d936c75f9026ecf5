#ifndef THALWEG_RESULT_H_
#define THALWEG_RESULT_H_

#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "thalweg/vector.h"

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
  kInfeasible,
};

// "converged", "target_reached" and so on.
std::string ToString(StopReason reason);

// What Path::folds has found.
struct CrossValidation {
  Vector scales;
  Matrix errors;  // the mean loss on the rows left out, for each fold (row) and scale (column)
  int unconverged = 0;  // among those solves

  std::string loss{};  // such as "least_squares" or "logistic"

  // The weights of the penalty at a scale of 1, if they are the same for all coefficients.
  std::optional<double> l1{};
  std::optional<double> l2{};
};

// What theory promises, given the declared constants.
struct Guarantee {
  std::optional<double> error;          // on the objective minus its minimum
  std::optional<double> distance;       // on the distance to the minimizer
  std::optional<double> gradient_norm;  // on the least norm of a gradient so far
  bool in_expectation = false;
};

// A point, and what is known about it.
struct Point {
  Vector x;
  double fun = 0;  // the objective plus the penalty; NaN if there is no oracle for values

  // How far x is from optimal, or NaN if it was not measured. Convergence needs it to be at most
  // the threshold. Its kind is "stationarity", "duality_gap", "guarantee" or "newton_step".
  double certificate = std::numeric_limits<double>::quiet_NaN();
  double certificate_threshold = std::numeric_limits<double>::quiet_NaN();
  std::string certificate_kind;

  Guarantee guarantee;
  double lower_bound = -std::numeric_limits<double>::infinity();  // on the minimum

  std::int64_t nfev = 0;  // calls of the objective's oracles so far
  std::int64_t round_trips = 0;
};

struct Iterate : Point {
  std::int64_t iteration = 0;  // from 1
  std::string session_id;
};

// Answers that contradict each other or a declared constant.
struct OracleWarning {
  std::string kind;     // such as "not_convex"; see OracleWarning in optimizer.proto
  std::string message;  // the evidence
};

// A point of the set and its share in x. It is a matrix of rank one, or else sparse.
struct Atom {
  double weight = 0;
  Vector left;  // The matrix is left * right'.
  Vector right;
  std::vector<std::int64_t> indices;  // of the entries that may not be zero
  Vector values;

  Vector Dense(Eigen::Index size) const;
};

// The certified point if the solve converged, and otherwise by default the best iterate.
struct Result : Point {
  StopReason status = StopReason::kCancelled;
  bool success = false;  // converged, or reached the target
  std::string message;
  std::int64_t nit = 0;
  std::string point;  // which one x is: "last", "best" or "averaged"
  std::vector<OracleWarning> warnings;
  std::vector<Atom> atoms;  // if they were asked for
  std::string method;
  std::string method_reason;                       // why "auto" chose it
  std::optional<std::int64_t> planned_iterations;  // for the accuracy, if the method can tell ahead
  std::string session_id;

  // Of a large MatrixCompletion. Then x is empty if it would have over 10,000,000 entries.
  Factors factors;
  double penalty_scale = 1;  // in a path, what the penalty was multiplied by

  // The iterates without x. Beyond 1,000, evenly spaced ones and the last.
  std::vector<Iterate> history{};

  // How often each oracle was asked, such as {"gradient", 12}. Result in optimizer.proto has the
  // names.
  std::map<std::string, std::int64_t> calls{};

  // For Residuals. If the first two are empty, the message says why.
  Matrix covariance{};
  Vector standard_errors{};
  std::string covariance_message{};

  // For each value of the nonlinear constraints, how fast the minimum would rise with the limit
  // that holds it. And the most by which one misses its limits.
  Vector multipliers{};
  double violation = 0;

  std::optional<CrossValidation> cross_validation{};

  // The multipliers of the rows, if the set has only bounds and linear rows.
  Vector row_multipliers{};

  // Whether the solve started from a Result, and what that one had learned did fit.
  bool warm_started = false;

  // What this one has learned, for Minimize() to pass on. To keep it in a file, write it with x.
  std::string lessons{};

  // After attaching or watching: the variables' names as JSON, if the solve's program gave any.
  // ClientMessage in optimizer.proto has the format. Of a path's results, the first has them.
  std::string labels{};
};

}  // namespace thalweg

#endif  // THALWEG_RESULT_H_

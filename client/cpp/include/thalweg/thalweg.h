// The C++ client of Thalweg.
//
//   auto fun = [&](const thalweg::Vector& x, thalweg::Vector& gradient) {
//     gradient = 2 * covariance * x;
//     return x.dot(gradient) / 2;
//   };
//   absl::StatusOr<thalweg::Result> result =
//       thalweg::Minimize(fun, x0, {.constraint = thalweg::Simplex()});

#ifndef THALWEG_THALWEG_H_
#define THALWEG_THALWEG_H_

#include <concepts>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "absl/status/statusor.h"
#include "thalweg/constraints.h"
#include "thalweg/credentials.h"     // IWYU pragma: export
#include "thalweg/objectives.h"      // IWYU pragma: export
#include "thalweg/penalties.h"       // IWYU pragma: export
#include "thalweg/private_server.h"  // IWYU pragma: export
#include "thalweg/result.h"          // IWYU pragma: export
#include "thalweg/sets.h"            // IWYU pragma: export

namespace thalweg {

// A constant gradient step, or the name of a rule such as "armijo".
using Step = std::variant<std::monostate, double, std::string>;

// The fields of a method's or a step rule's message in method.proto, such as {{"variant", "away"}}.
using NamedOptions = std::map<std::string, std::variant<bool, std::int64_t, double, std::string>>;

// Set fields by name; later releases add more.
struct Options {
  // "auto", or a name such as "nesterov" or "frank-wolfe".
  std::string method = "auto";
  Constraint constraint{};
  Penalty penalty{};

  // The solve has converged when each variable is estimated to be within `tol` times its own size
  // of the minimizer. See also `x_scale`.
  double tol = 1e-6;

  // Budgets. With none, the method's default number of iterations applies.
  std::optional<std::int64_t> max_iter{};
  std::optional<std::int64_t> max_calls{};
  std::optional<double> time_limit{};  // in seconds

  // Gets each iterate. Returning true stops the solve.
  std::function<bool(const Iterate&)> callback{};

  // HOST:PORT or unix:PATH. If empty, $THALWEG_SERVER, or else a private server. With grpcs:// in
  // front it is reached by TLS.
  std::string server{};

  // Stop once the objective is at most this.
  std::optional<double> target{};

  // In place of `tol`: stop once the objective is proved to be within this of its minimum.
  std::optional<double> accuracy{};

  // With its constants, a named method takes its textbook step and states its guarantee.
  // Constants in problem.proto describes each.
  std::optional<double> smoothness{};
  std::optional<double> strong_convexity{};
  std::optional<double> lipschitz{};
  std::optional<double> distance{};
  std::optional<double> diameter{};
  std::optional<double> initial_error{};
  std::optional<double> inner_radius{};
  std::optional<double> value_bound{};
  Vector coordinate_smoothness{};
  bool nonsmooth = false;
  bool nonconvex = false;

  Step step{};
  NamedOptions step_options{};
  NamedOptions method_options{};
  std::uint64_t seed = 0;

  // {rows, columns} if x is a matrix; see Flatten().
  std::vector<std::int64_t> shape{};

  // The objective may be evaluated outside the set.
  bool allow_infeasible_queries = false;

  // Compare the gradient with differences of values, at the start and at convergence.
  bool check_gradient = false;

  // The point to return if the solve does not converge: "best", "last" or "averaged".
  std::string point{};
  // For "frank-wolfe": return the last point, with its atoms.
  bool atoms = false;

  // The callback gets every k-th iterate, and with `report_x` false gets it without x.
  std::int64_t report_every = 1;
  bool report_x = true;

  Credentials credentials{};

  // A name for the solve. The same call with the same name, from any process, goes on where the
  // solve is, once your functions have given a known answer again. With no server, the solve is
  // kept in $XDG_STATE_HOME/thalweg, or else in ~/.local/state/thalweg.
  std::string request_id{};

  // For how many seconds to try to get a broken connection back.
  double reconnect_time = 600;

  // Your objective computes in single precision. It gets x rounded to that, and x and gradients
  // that fit it travel at half the size. A `tol` of 1e-4 suits it.
  bool float32 = false;

  // The typical size of each variable, or one size for all. `tol` is relative to it. If it is
  // empty, the server works the sizes out.
  Vector x_scale{};

  // Unlike `constraint`, these need not hold at every call.
  std::vector<NonlinearConstraint> constraints{};

  // So many threads evaluate the objective and `constraints` at the points of one query. The result
  // is the same with any number.
  int workers = 1;

  // The steps of finite differences, as lengths or as shares of the variables' sizes: one for all
  // variables, or one for each. If both are empty, the server chooses the steps.
  Vector abs_step{};
  Vector rel_step{};
};

// Runs one solve. Without `workers`, your functions are called on this thread, and an exception
// from one passes through. A solve that ran gives a Result, whatever ended it; see `success` and
// `status`. An error means that the request was refused (kInvalidArgument) or that the server could
// not be reached.
//
// With a built-in model, an empty x0 is zero. Large data is uploaded unless the server has it.
absl::StatusOr<Result> Minimize(const Objective& fun, const Vector& x0,
                                const Options& options = {});

namespace internal {
absl::StatusOr<Result> MinimizeAgain(const Objective& fun, const Result& earlier,
                                     const Options& options);
}  // namespace internal

// Starts from the x of an earlier result, and from what that solve has learned if it fits this
// problem. It is a template only so that `{}` stays an empty x0.
template <std::same_as<Result> Earlier>
absl::StatusOr<Result> Minimize(const Objective& fun, const Earlier& earlier,
                                const Options& options = {}) {
  return internal::MinimizeAgain(fun, earlier, options);
}

// What the penalty is multiplied by in the stages of a regularization path.
struct Path {
  std::vector<double> scales{};

  // With no `scales`: this many, from the least at which an l1 penalty makes every coefficient 0
  // down to `ratio` times that.
  int count = 20;
  double ratio = 1e-3;

  // With 2 or more, a fit's scale is chosen by cross-validation, and the one result is at that.
  int folds = 0;
};

// One solve for each scale, each from the result of the one before, in a single call.
absl::StatusOr<std::vector<Result>> MinimizePath(const Objective& fun, const Vector& x0,
                                                 const Path& path, const Options& options);

// Of an error from Minimize(): the stable reason, such as "INVALID_FIELD", and the path of the
// field at fault, such as "problem.constraint.l1_ball.radius". Empty where there is none.
std::string ErrorReason(const absl::Status& error);
std::string ErrorField(const absl::Status& error);

// Of an error that broke a solve off, as when its server died: the best point until then, with the
// status kCancelled.
std::optional<Result> ErrorResult(const absl::Status& error);

}  // namespace thalweg

#endif  // THALWEG_THALWEG_H_

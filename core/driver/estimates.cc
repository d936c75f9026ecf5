#include "core/driver/estimates.h"

#include <algorithm>
#include <cmath>
#include <exception>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "core/stopping/margins.h"
#include "core/stopping/tangent_survey.h"
#include "core/subproblems/least_squares.h"
#include "core/units/guess.h"

namespace thalweg::core {

namespace {

// The least singular value of the Jacobian must be this many times the error of its entries.
constexpr double kRegular = 30;

absl::Status WhyNot(absl::string_view reason) { return absl::FailedPreconditionError(reason); }

// The matrix that picks the variables which equal bounds do not fix.
absl::StatusOr<SparseRows> FindFitted(const Problem& problem, const Sample& point) {
  const Index n = point.x.size();
  if (!point.responses) return WhyNot("the Jacobian at this point is not known");
  if (n > kLargestReportedSquare) {
    return WhyNot(absl::StrCat("there are over ", kLargestReportedSquare, " variables"));
  }
  if (problem.HasPenalty()) return WhyNot("a penalty biases the fit");
  const std::optional<Stencil> box = FindBox(problem.set.get());
  std::vector<Index> fitted;
  for (Index i = 0; i < n; ++i) {
    if (box && box->lower[i] == box->upper[i]) continue;
    if (box && (point.x[i] <= box->lower[i] || point.x[i] >= box->upper[i]))
      return WhyNot(absl::StrCat("x[", i, "] is at a bound"));
    fitted.push_back(i);
  }
  if (fitted.empty()) return WhyNot("the bounds fix every variable");
  return ToSparse(Matrix(Matrix::Identity(n, n)(Eigen::all, fitted)));
}

// The variance of the residuals times the inverse of J'J.
absl::StatusOr<Matrix> Covariance(const Problem& problem, const Sample& point) {
  const absl::StatusOr<SparseRows> fitted = FindFitted(problem, point);
  if (!fitted.ok()) return fitted.status();
  const Response& residuals = point.responses->residuals;
  const bool knows_scatter = problem.residual_loss.sigma.size() > 0;
  if (residuals.size() < fitted->cols() + (knows_scatter ? 0 : 1))
    return WhyNot("there are no more residuals than variables, so their scatter is unknown");
  const Vector lengths = RowNorms((residuals.slopes * *fitted).transpose());
  const Vector scales = (lengths.array() > 0).select(lengths.cwiseInverse(), 1);
  const SparseRows to_x = *fitted * scales.asDiagonal();
  const SparseRows slopes = residuals.slopes * to_x;
  Matrix root = InverseRoot(slopes);
  const double blur = std::max(
      kEpsilon, Norm(residuals.noise) * Norm(Vector(to_x.transpose() * residuals.leverage)));
  if (!(kRegular * blur * root.norm() < 1)) {
    return WhyNot("the Jacobian is singular, so the data does not determine every variable");
  }
  // What the last step would still take from the residuals is not scatter.
  const Vector step =
      to_x * DampedLeastSquares::ByRotations(slopes, residuals.values)->Within(kInfinity).z;
  const double scatter =
      problem.residual_loss.Scatter(residuals.values + residuals.slopes * step, fitted->cols());
  if (!std::isfinite(scatter))
    return WhyNot("too few residuals are within f_scale to show their scatter");
  root = to_x * root * scatter;
  const Vector allowed = root.rowwise().norm() / kMargin + Noise::kTolerated * point.x.cwiseAbs();
  if ((step.cwiseAbs() - allowed).maxCoeff() > 0) {
    return WhyNot(problem.HasSet() || !problem.constraints.empty()
                      ? "a constraint holds x, or the solve has not reached the minimum"
                      : "the solve has not reached the minimum");
  }
  return Matrix(root * root.transpose());
}

// The rows balance what the nonlinear constraints, with their `multipliers`, leave of the gradient.
Vector RowMultipliers(const Solve& solve, const Vector& multipliers) {
  const Problem& problem = *solve.problem;
  const Iterate& point = solve.current;
  const bool has_gradient =
      point.gradient.size() > 0 && problem.GradientSource() && !problem.constants.nonsmooth;
  if (!problem.set || problem.set->Rows() == nullptr || !has_gradient) return {};
  Vector gradient = point.gradient;
  if (multipliers.size() > 0)
    gradient -= point.responses->constraints.slopes.transpose() * multipliers;
  return problem.set->Multipliers(problem.SeparablePenalty(), point.x, gradient,
                                  solve.units->Sizes(point.x));
}

}  // namespace

// The solve may be ending for an interrupt or for lack of memory, and must then do without these.
void Estimate(Solve& solve, const Halt& halt, Estimates& estimates) try {
  const Problem& problem = *solve.problem;
  if (!problem.constraints.empty()) estimates.violation = kNaN;
  if (!problem.constraints.empty() && solve.current.responses) {
    estimates.violation = solve.current.responses->WorstViolation();
    estimates.multipliers =
        TangentSurvey(problem, solve.current, solve.units->Sizes(solve.current.x),
                      solve.oracles.noise(), solve.options.stopping.tolerance)
            .multipliers();
  }
  if (halt.reason != StopReason::kTimeLimit)
    estimates.row_multipliers = RowMultipliers(solve, estimates.multipliers);
  if (!problem.HasResiduals()) return;
  absl::StatusOr<Matrix> covariance = halt.cause == Cause::kWrongGradient
                                          ? WhyNot("a Jacobian is wrong")
                                          : Covariance(problem, solve.current);
  estimates.no_covariance = std::string(covariance.status().message());
  if (covariance.ok()) estimates.covariance = *std::move(covariance);
} catch (const std::exception&) {
  if (solve.problem->HasResiduals()) estimates.no_covariance = "the solve was stopped at once";
}

}  // namespace thalweg::core

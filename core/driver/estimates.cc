#include "core/driver/estimates.h"

#include <algorithm>
#include <cmath>
#include <exception>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "core/linalg/least_squares.h"
#include "core/stopping/margins.h"
#include "core/stopping/tangent_survey.h"

namespace thalweg::core {

namespace {

// The least singular value of the Jacobian must be this many times the error of its entries.
constexpr double kRegular = 30;

absl::Status WhyNot(absl::string_view reason) { return absl::FailedPreconditionError(reason); }

absl::Status RequireFreeFit(const Problem& problem, const Sample& point) {
  const Index n = point.x.size();
  if (!point.responses) return WhyNot("the Jacobian at this point is not known");
  if (n > kLargestReportedSquare) {
    return WhyNot(absl::StrCat("there are over ", kLargestReportedSquare, " variables"));
  }
  if (point.responses->residuals.size() <= n) {
    return WhyNot("there are no more residuals than variables, so their scatter is unknown");
  }
  if (problem.HasPenalty()) return WhyNot("a penalty biases the fit");
  if (const std::optional<Separable> box = problem.SeparablePart()) {
    for (Index i = 0; i < n; ++i) {
      if (point.x[i] > box->lower[i] && point.x[i] < box->upper[i]) continue;
      return WhyNot(absl::StrCat("x[", i, "] is at a bound"));
    }
  }
  return absl::OkStatus();
}

// The variance of the residuals times the inverse of J'J.
absl::StatusOr<Matrix> Covariance(const Problem& problem, const Sample& point) {
  if (absl::Status status = RequireFreeFit(problem, point); !status.ok()) return status;
  const Response& residuals = point.responses->residuals;
  const Vector lengths = residuals.slopes.colwise().stableNorm();
  const Vector scales = (lengths.array() > 0).select(lengths.cwiseInverse(), 1);
  const DampedLeastSquares fit(residuals.slopes * scales.asDiagonal(), residuals.values);
  Matrix root = fit.InverseRoot();
  const double blur =
      std::max(kEpsilon, Norm(residuals.noise) * Norm(residuals.leverage.cwiseProduct(scales)));
  if (!(kRegular * blur * root.norm() < 1)) {
    return WhyNot("the Jacobian is singular, so the data does not determine every variable");
  }
  const auto freedom = static_cast<double>(residuals.size() - point.x.size());
  // What the last step would still take from the residuals is not scatter.
  const Vector step = fit.Within(kInfinity).z.cwiseProduct(scales);
  const double scatter = Norm(residuals.values + residuals.slopes * step) / std::sqrt(freedom);
  root = scales.asDiagonal() * root * scatter;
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

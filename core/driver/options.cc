#include "core/driver/options.h"

#include "absl/strings/str_cat.h"
#include "core/oracles/examination.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

namespace {

// Otherwise a method learns its step, which is faster.
bool NeedsModelConstants(const Options& options) {
  const auto& method = options.method;
  return options.model_constants || (method && (std::holds_alternative<LinearCoupling>(*method) ||
                                                std::holds_alternative<Chebyshev>(*method) ||
                                                std::holds_alternative<HeavyBall>(*method)));
}

}  // namespace

Setup MakeSetup(const Problem& problem, const Units& units, const Options& options) {
  return {problem,
          units,
          options.step,
          options.stopping.accuracy,
          options.stopping.max_iterations,
          options.seed,
          options.keep_atoms,
          options.stopping.tolerance,
          !options.began_with.empty(),
          options.lesson_room};
}

absl::Status Validate(const Stopping& stopping) {
  const auto& [tolerance, max_iterations, max_calls, time_limit, target, accuracy] = stopping;
  absl::Status status = RequireAtLeast("tolerance", tolerance, 0);
  if (max_iterations) {
    status.Update(RequireAtLeast("max_iterations", static_cast<double>(*max_iterations), 0));
  }
  if (max_calls) status.Update(RequireAtLeast("max_calls", static_cast<double>(*max_calls), 1));
  if (time_limit) status.Update(RequirePositive("time_limit_seconds", *time_limit));
  if (target) status.Update(RequireFinite("target", *target));
  if (accuracy) status.Update(RequirePositive("accuracy", *accuracy));
  return status;
}

Stopping InForce(const Options& options) {
  Stopping stopping = options.stopping;
  if (const auto& budget = options.new_budget) {
    stopping.max_iterations = budget->max_iterations;
    stopping.max_calls = budget->max_calls;
    stopping.time_limit_seconds = budget->time_limit_seconds;
  }
  return stopping;
}

absl::Status ValidateReporting(const Options& options, absl::string_view name, Method& method) {
  const Method::Traits traits = method.traits();
  if (options.point == PointKind::kAveraged && !traits.keeps_mean && !traits.iterates_are_means) {
    return Incompatible("reporting.point", absl::StrCat(name, " keeps no average"));
  }
  if (options.keep_atoms && method.atoms() == nullptr) {
    return Incompatible("reporting.atoms", absl::StrCat("only frank-wolfe has atoms, not ", name));
  }
  if (options.keep_atoms && options.point.value_or(PointKind::kLast) != PointKind::kLast) {
    return Incompatible("reporting.atoms", "atoms belong to the last point");
  }
  return absl::OkStatus();
}

absl::Status Prepare(const Options& options, Problem& problem) {
  THALWEG_RETURN_IF_ERROR(Within("problem", JoinPenaltyToSet(problem)));
  THALWEG_RETURN_IF_ERROR(Within("problem", Validate(problem)));
  THALWEG_RETURN_IF_ERROR(Within("stopping", Validate(options.stopping)));
  // A built-in objective passes, so that one program can serve both kinds.
  if (options.check_gradient && !problem.objective && !CanExamine(problem)) {
    return Incompatible(
        "check_gradient",
        "needs both values and derivatives, and a projection or a linear oracle for any set");
  }
  if (NeedsModelConstants(options)) {
    DeclareKnownConstants(options.method && std::holds_alternative<Svrg>(*options.method), problem);
  }
  // Only these can lead to a bound on the error, which would be false.
  const bool may_bound =
      options.method || options.stopping.accuracy || !problem.HasProx() || options.keep_atoms;
  if (may_bound && problem.model() != nullptr && problem.model()->SeemsIndefinite()) {
    if (options.stopping.accuracy) {
      return Incompatible("stopping.accuracy",
                          "needs a convex objective, but the quadratic is indefinite");
    }
    problem.constants.nonconvex = true;
  }
  // Nobody expects these to be convex.
  if (problem.HasResponses() && !options.stopping.accuracy) problem.constants.nonconvex = true;
  return absl::OkStatus();
}

PointKind PointToReturn(const Options& options, const Method::Traits& traits,
                        const Problem& problem) {
  if (problem.factored) return PointKind::kLast;
  if (options.point) return *options.point;
  if (options.keep_atoms) return PointKind::kLast;
  if (problem.HasValues()) return PointKind::kBest;
  // Which point is the best is then only an estimate, and no guarantee covers that.
  if (traits.keeps_mean) return PointKind::kAveraged;
  return traits.iterates_are_means || options.stopping.accuracy ? PointKind::kLast
                                                                : PointKind::kBest;
}

}  // namespace thalweg::core

#include "core/problem/problem.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/objectives/fit.h"
#include "core/runtime/refusal.h"
#include "core/sets/polyhedron.h"
#include "core/subproblems/program.h"

namespace thalweg::core {

namespace {

// A Hessian is dense, and is factored in every step.
constexpr Index kMaxHessianDimension = 2000;

// Finite differences put two calls for each entry into one message.
constexpr Index kMaxDifferencedDimension = 100'000;

absl::Status ValidateObjective(const Problem& problem) {
  const Index n = problem.x0.size();
  if (!problem.GradientSource() && !problem.IsRemote(Oracle::kComponentGradient)) {
    return InvalidField("objective",
                        "needs a built-in model, or an oracle for values or gradients");
  }
  if (problem.IsRemote(Oracle::kHessian) && n > kMaxHessianDimension) {
    return Incompatible(
        "objective.client.hessian",
        absl::StrCat("is dense, and so limited to ", kMaxHessianDimension, " variables"));
  }
  if (!problem.TakesDifferences()) return absl::OkStatus();
  if (n > kMaxDifferencedDimension) {
    return Incompatible("objective",
                        absl::StrCat("needs a gradient; finite differences are limited to ",
                                     kMaxDifferencedDimension, " variables"));
  }
  if (problem.constants.nonsmooth) {
    return Incompatible("objective", "needs a subgradient; finite differences give none at a kink");
  }
  if (problem.HasSet() && !problem.allow_infeasible_queries &&
      !(problem.set && problem.set->MakeStencil())) {
    return Incompatible(
        "allow_infeasible_queries",
        "must be set, or a gradient given: finite differences would leave this set");
  }
  return absl::OkStatus();
}

absl::Status ValidatePattern(const SparseRows& pattern, Index rows, Index dimension) {
  if (pattern.rows() == 0 || (pattern.cols() == dimension && (rows <= 1 || rows == pattern.rows())))
    return absl::OkStatus();
  return InvalidField(
      "sparsity",
      absl::StrCat("is ", pattern.rows(), " by ", pattern.cols(), ", but there are ", dimension,
                   " variables", rows > 1 ? absl::StrCat(" and ", rows, " values") : ""));
}

absl::Status ValidateLoss(const Problem& problem) {
  const auto& [kind, scale, sigma] = problem.residual_loss;
  THALWEG_RETURN_IF_ERROR(RequirePositive("f_scale", scale));
  for (const double own : sigma) THALWEG_RETURN_IF_ERROR(RequirePositive("sigma", own));
  return ValidatePattern(problem.residual_pattern, sigma.size(), problem.x0.size());
}

absl::Status ValidateResiduals(const Problem& problem) {
  const ResidualLoss& loss = problem.residual_loss;
  const bool mentions_them = problem.IsRemote(Oracle::kResidualJacobian) || loss.sigma.size() > 0 ||
                             loss.kind != ResidualLoss::Kind::kLinear ||
                             problem.residual_pattern.rows() > 0;
  if (!problem.HasResiduals() && !mentions_them) return absl::OkStatus();
  const auto of_value = [](Oracle oracle) {
    return IsOnObjective(oracle) && oracle < Oracle::kResiduals;
  };
  if (!problem.HasResiduals() || std::ranges::any_of(problem.remote, of_value)) {
    return InvalidField("objective.client.residuals", "goes with its Jacobian and no other oracle");
  }
  if (problem.addend || problem.remote_weight != 1 || problem.sharded) {
    return Incompatible("objective.client.residuals",
                        "cannot be a term of a sum or have shards; append the other terms to the "
                        "residuals, or give them as the penalty");
  }
  return Within("objective.client", ValidateLoss(problem));
}

absl::Status ValidateLimits(const NonlinearConstraint& constraint, Index dimension) {
  const auto& [lower, upper, has_jacobian, pattern] = constraint;
  const Index size = std::max(lower.size(), upper.size());
  if (lower.size() != 1) THALWEG_RETURN_IF_ERROR(RequireLength("lower", lower, size));
  if (upper.size() != 1) THALWEG_RETURN_IF_ERROR(RequireLength("upper", upper, size));
  if (size == 0 || lower.size() == 0 || upper.size() == 0)
    return InvalidField("lower", "needs an entry, as does upper");
  for (Index i = 0; i < size; ++i) {
    const double least = lower[i % lower.size()];
    const double most = upper[i % upper.size()];
    if (least <= most && least < kInfinity && most > -kInfinity) continue;
    return InvalidField(
        "lower", absl::StrCat("entry ", i, " leaves no number between ", least, " and ", most));
  }
  return ValidatePattern(pattern, size, dimension);
}

absl::Status ValidateConstraints(const Problem& problem) {
  for (std::size_t k = 0; k < problem.constraints.size(); ++k) {
    THALWEG_RETURN_IF_ERROR(Within(absl::StrCat("constraints[", k, "]"),
                                   ValidateLimits(problem.constraints[k], problem.x0.size())));
  }
  if (!problem.constraints.empty() && (problem.sharded || problem.factored)) {
    return Incompatible("constraints",
                        "cannot go with shards, or with a matrix that is kept as factors");
  }
  return absl::OkStatus();
}

absl::Status ValidateScale(const Problem& problem) {
  const Vector& scale = problem.x_scale;
  if (scale.size() == 0) return absl::OkStatus();
  if (problem.factored) {
    return Incompatible("x_scale", "is not for a matrix that is kept as factors");
  }
  THALWEG_RETURN_IF_ERROR(RequireLength("x_scale", scale, problem.x0.size()));
  for (Index i = 0; i < scale.size(); ++i) {
    if (scale[i] >= 1 / kWidestScale && scale[i] <= kWidestScale) continue;
    return InvalidField("x_scale", absl::StrCat("must be from ", 1 / kWidestScale, " to ",
                                                kWidestScale, ", but entry ", i, " is ", scale[i]));
  }
  return absl::OkStatus();
}

bool ProxesCompose(const Problem& problem) {
  if (!problem.set || !problem.penalty) return false;
  const PenaltyTraits penalty = problem.penalty->traits();
  return penalty.isotropic ||
         (penalty.separable && (problem.set->traits().separable || problem.program() != nullptr));
}

}  // namespace

std::optional<Oracle> Problem::GradientSource() const {
  if (objective || IsRemote(Oracle::kValueAndGradient)) return Oracle::kValueAndGradient;
  if (HasResiduals())
    return IsRemote(Oracle::kResidualJacobian) ? Oracle::kResidualJacobian : Oracle::kValue;
  if (IsRemote(Oracle::kGradient)) return Oracle::kGradient;
  if (IsRemote(Oracle::kComponentGradient) && components > 0) return Oracle::kComponentGradient;
  if (IsRemote(Oracle::kPartialDerivatives)) return Oracle::kPartialDerivatives;
  if (IsRemote(Oracle::kValue) && !IsRemote(Oracle::kComponentGradient)) return Oracle::kValue;
  return std::nullopt;
}

bool Problem::HasValues() const {
  return GradientSource() == Oracle::kValueAndGradient || IsRemote(Oracle::kValue) ||
         HasResiduals();
}

bool Problem::TakesDifferences() const {
  return GradientSource() == Oracle::kValue ||
         !std::ranges::all_of(constraints, &NonlinearConstraint::has_jacobian);
}

bool Problem::GroupsDifferences() const {
  const auto is_ready = [](const NonlinearConstraint& own) {
    return own.has_jacobian || own.pattern.rows() > 0;
  };
  return TakesDifferences() &&
         (GradientSource() != Oracle::kValue || residual_pattern.rows() > 0) &&
         std::ranges::all_of(constraints, is_ready);
}

const Fit* Problem::fit() const { return dynamic_cast<const Fit*>(objective.get()); }

bool Problem::HasHessian() const {
  if (addend && !addend->traits().hessian) return false;
  return objective ? objective->traits().hessian && x0.size() <= kMaxHessianDimension
                   : IsRemote(Oracle::kHessian);
}

bool Problem::HasPartials() const {
  return objective ? objective->traits().partials : IsRemote(Oracle::kPartialDerivatives);
}

bool Problem::HasSet() const {
  return CanProject() || IsRemote(Oracle::kLinearMinimization) || IsRemote(Oracle::kBregmanStep) ||
         IsRemote(Oracle::kSeparation);
}

bool Problem::CanMinimizeLinear() const {
  return (set_traits().minimizes_linear && set->IsBounded()) ||
         IsRemote(Oracle::kLinearMinimization);
}

bool Problem::HasBuiltInProx() const {
  return HasProx() && !IsRemote(Oracle::kProjection) && !IsRemote(Oracle::kProx);
}

bool Problem::HasSeparableProx() const {
  if (!HasBuiltInProx()) return HasProx() && remote_separable;
  return (!set || set->traits().separable) && (!penalty || penalty->traits().separable);
}

bool Problem::HasCostlyBuiltInProx() const {
  return set_traits().costly || (penalty && penalty->traits().costly);
}

Separable Problem::SeparablePenalty() const {
  const Vector none = Vector::Constant(x0.size(), kInfinity);
  Separable part = Separable::Box(-none, none);
  if (penalty && penalty->traits().separable) penalty->Describe(1, part);
  return part;
}

std::optional<Separable> Problem::SeparablePart() const {
  if (!HasBuiltInProx() || !HasSeparableProx()) return std::nullopt;
  Separable part = SeparablePenalty();
  if (std::optional<Stencil> box = set ? set->MakeStencil() : std::nullopt) {
    part.lower = std::move(box->lower);
    part.upper = std::move(box->upper);
  }
  return part;
}

Terms Problem::ProgramTerms(double step) const {
  Terms terms = program()->terms();
  if (penalty) penalty->Describe(step, terms.part);
  return terms;
}

std::optional<double> Problem::Diameter() const {
  const double diameter = std::min(constants.diameter.value_or(kInfinity), set_traits().diameter);
  return diameter > 0 && diameter < kInfinity ? std::optional(diameter) : std::nullopt;
}

std::optional<double> Problem::Distance() const {
  return constants.distance ? constants.distance : Diameter();
}

std::optional<double> Problem::InitialError() const {
  if (constants.initial_error || !IsPlain() || !constants.smoothness || !constants.distance) {
    return constants.initial_error;
  }
  return *constants.smoothness * *constants.distance * *constants.distance / 2;
}

void DeclareKnownConstants(bool per_component, Problem& problem) {
  Constants& constants = problem.constants;
  std::optional<double>& wanted = constants.nonsmooth ? constants.lipschitz : constants.smoothness;
  if (!problem.objective || wanted) return;
  const Objective::Moduli moduli = problem.objective->Measure();
  const double smoothness = per_component ? moduli.component_smoothness : moduli.smoothness;
  const double known = constants.nonsmooth ? moduli.lipschitz : smoothness;
  if (known > 0 && known < kInfinity) {
    wanted = std::max(known, constants.nonsmooth ? 0 : constants.strong_convexity.value_or(0));
  }
}

absl::Status JoinPenaltyToSet(Problem& problem) {
  if (!problem.set || !problem.penalty || !problem.penalty->traits().separable ||
      ProxesCompose(problem))
    return absl::OkStatus();
  const std::unique_ptr<LinearSystem> system = Describe(*problem.set, problem.x0.size());
  if (!system) return absl::OkStatus();
  SetOrError set = MakeSparsePolyhedron(std::move(*system));
  THALWEG_RETURN_IF_ERROR(Within("constraint", set.status()));
  problem.set = *std::move(set);
  return absl::OkStatus();
}

absl::Status ValidateStart(const Vector& x0) {
  if (x0.size() < 1 || x0.size() > kMaxDimension) {
    return InvalidField(
        "x0", absl::StrCat("must have 1 to ", kMaxDimension, " entries, but has ", x0.size()));
  }
  return RequireFinite("x0", x0);
}

absl::Status Validate(const Problem& problem) {
  if (!problem.factored) THALWEG_RETURN_IF_ERROR(ValidateStart(problem.x0));
  THALWEG_RETURN_IF_ERROR(ValidateScale(problem));
  THALWEG_RETURN_IF_ERROR(ValidateResiduals(problem));
  THALWEG_RETURN_IF_ERROR(ValidateConstraints(problem));
  THALWEG_RETURN_IF_ERROR(ValidateObjective(problem));
  if (problem.HasSet() && problem.HasPenalty() && !ProxesCompose(problem)) {
    return Incompatible("penalty",
                        "a built-in set combines with a uniform squared l2 penalty, and bounds and "
                        "linear constraints also with l1 and the elastic net; for any other pair, "
                        "give the prox of their sum as the client's penalty");
  }
  return Within("constants", Validate(problem.constants, problem.x0.size()));
}

}  // namespace thalweg::core

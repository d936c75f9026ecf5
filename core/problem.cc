#include "core/problem.h"

#include "absl/strings/str_cat.h"
#include "core/refusal.h"

namespace thalweg::core {

namespace {

// The largest answer, two vectors, then fits a message with room to spare.
constexpr Index kMaxDimension = 10'000'000;

absl::Status Validate(const Constants& constants) {
  const auto& [smoothness, strong_convexity] = constants;
  if (smoothness) THALWEG_RETURN_IF_ERROR(RequirePositive("smoothness", *smoothness));
  if (!strong_convexity) return absl::OkStatus();
  THALWEG_RETURN_IF_ERROR(RequireAtLeast("strong_convexity", *strong_convexity, 0));
  if (smoothness && *strong_convexity > *smoothness) {
    return InvalidField("strong_convexity", absl::StrCat("cannot exceed smoothness, ", *smoothness,
                                                         ", but is ", *strong_convexity));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ValidateStart(const Vector& x0) {
  if (x0.size() < 1 || x0.size() > kMaxDimension) {
    return InvalidField(
        "x0", absl::StrCat("must have 1 to ", kMaxDimension, " entries, but has ", x0.size()));
  }
  return RequireFinite("x0", x0);
}

absl::Status Validate(const Problem& problem) {
  THALWEG_RETURN_IF_ERROR(ValidateStart(problem.x0));
  if (!problem.objective && !problem.IsRemote(Oracle::kValueAndGradient)) {
    return InvalidField("objective", "needs a built-in model, or the client's value and gradient");
  }
  // Entry by entry, the prox of the sum is the projection of the prox. Otherwise it is not.
  const bool separable = problem.set && problem.set->IsSeparable() && problem.penalty &&
                         problem.penalty->IsSeparable();
  if (problem.HasSet() && problem.HasPenalty() && !separable) {
    return Incompatible("penalty",
                        "of penalties and constraints, only l1 and a box combine; for any other "
                        "pair, give the prox of their sum as the client's penalty");
  }
  return Within("constants", Validate(problem.constants));
}

}  // namespace thalweg::core

#include "core/problem/path.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/objectives/fit.h"
#include "core/penalties/catalogue.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

namespace {

constexpr int kMaxStages = 10'000;

// The least scale at which zero coefficients, with the best intercept, are optimal.
absl::StatusOr<double> FirstScale(const Problem& problem) {
  const Fit* fit = problem.fit();
  const std::optional<Separable> part = problem.SeparablePart();
  if (fit == nullptr || fit->loss().has_kinks() || problem.HasSet() || !part ||
      part->l1.maxCoeff() == 0 || part->center.any()) {
    return Incompatible("count",
                        "needs a smooth built-in model of rows of data, an l1 or elastic-net "
                        "penalty without a center, and no constraint; otherwise give `scales`");
  }
  Vector z = Vector::Zero(fit->data().rows());
  if (fit->has_intercept()) z.array() += fit->loss().BestShift(z);
  fit->loss().Differentiate(0, z);
  const Vector slopes = fit->Pull(z).cwiseAbs();
  const double scale = (part->l1.array() > 0).select(slopes.cwiseQuotient(part->l1), 0).maxCoeff();
  // A hair more, so that rounding lets no coefficient in.
  return scale > 0 && scale < kInfinity ? scale * (1 + 1e-12) : 1;
}

}  // namespace

absl::StatusOr<std::vector<double>> ChooseScales(const Path& path, const Problem& problem) {
  if (!problem.penalty) return Incompatible("", "needs a built-in penalty to scale");
  if (path.scales.empty() == (path.count == 0)) {
    return InvalidField("", "must have either `scales` or `count`");
  }
  const Index count = path.scales.empty() ? path.count : std::ssize(path.scales);
  if (count < 1 || count > kMaxStages) {
    return InvalidField("", absl::StrCat("must have 1 to ", kMaxStages, " stages, not ", count));
  }
  for (const double scale : path.scales) {
    THALWEG_RETURN_IF_ERROR(RequireAtLeast("scales", scale, 0));
  }
  if (!path.scales.empty()) return path.scales;

  if (!(path.ratio > 0 && path.ratio < 1)) return InvalidField("ratio", "must be between 0 and 1");
  const absl::StatusOr<double> first = FirstScale(problem);
  THALWEG_RETURN_IF_ERROR(first.status());
  std::vector<double> scales(count);
  for (int k = 0; k < path.count; ++k) {
    scales[k] = *first * std::pow(path.ratio, k / std::max(path.count - 1.0, 1.0));
  }
  return scales;
}

Problem WithScaledPenalty(Problem problem, double scale) {
  problem.penalty = Scale(std::move(problem.penalty), scale);
  return problem;
}

}  // namespace thalweg::core

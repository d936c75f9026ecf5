#include "client/cli/report.h"

#include <algorithm>
#include <cmath>

namespace thalweg::cli {

std::optional<Validation> ValidationOf(const Report& report) {
  const Stage& stage = report.stages.back();
  if (!stage.cross_validation) return std::nullopt;
  const CrossValidation& found = *stage.cross_validation;
  // The squared loss is half of the squared error.
  const bool squared = stage.quality.residual_norm.has_value();
  const Matrix errors = (squared ? 2 : 1) * found.errors;
  const auto folds = static_cast<double>(errors.rows());
  const char* other = stage.quality.log_loss ? "log loss" : "mean loss";
  return Validation{
      .measure = squared ? "mean squared error" : other,
      .weights = report.l1_weight * found.scales,
      .errors = errors.colwise().mean(),
      .standard_errors = (errors.rowwise() - errors.colwise().mean()).colwise().norm() /
                         std::sqrt(folds * (folds - 1)),
      .chosen =
          std::min(std::ranges::find(found.scales, stage.penalty_scale) - found.scales.begin(),
                   found.scales.size() - 1),
      .chosen_l2 = report.l2_weight * stage.penalty_scale};
}

}  // namespace thalweg::cli

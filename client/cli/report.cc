#include "client/cli/report.h"

#include <algorithm>
#include <cmath>

#include "client/cli/formats/text.h"

namespace thalweg::cli {

std::int64_t Report::CountUnconverged() const {
  const std::optional<CrossValidation>& folds = stages.back().cross_validation;
  return (folds ? folds->unconverged : 0) +
         std::count_if(stages.begin(), stages.end() - 1,
                       [](const Stage& own) { return !own.success; });
}

std::vector<std::string> Report::Warnings() const {
  std::vector<std::string> warnings;
  for (const Stage& stage : stages) {
    for (const OracleWarning& warning : stage.warnings) warnings.push_back(warning.message);
  }
  if (const std::int64_t count = CountUnconverged(); count > 0) {
    warnings.push_back(absl::StrCat("in the ", is_path ? "earlier stages, " : "folds, ",
                                    Count(count, "solve"), " did not converge"));
  }
  return warnings;
}

std::int64_t Report::NonZeros(const Stage& stage) const {
  const Eigen::Index count = stage.x.size() - (variables.intercept ? 1 : 0);
  return (stage.x.head(count).array() != 0).count();
}

std::optional<Validation> ValidationOf(const Report& report) {
  const Stage& stage = report.stages.back();
  if (!stage.cross_validation) return std::nullopt;
  const CrossValidation& found = *stage.cross_validation;
  // The squared loss is half of the squared error.
  const bool squared = found.loss == "least_squares";
  const Matrix errors = (squared ? 2 : 1) * found.errors;
  const auto folds = static_cast<double>(errors.rows());
  const char* other = found.loss == "logistic" ? "log loss" : "mean loss";
  return Validation{
      .measure = squared ? "mean squared error" : other,
      .scales = found.scales,
      .weights = found.l1.value_or(NAN) * found.scales,
      .errors = errors.colwise().mean(),
      .standard_errors = (errors.rowwise() - errors.colwise().mean()).colwise().norm() /
                         std::sqrt(folds * (folds - 1)),
      .chosen =
          std::min(std::ranges::find(found.scales, stage.penalty_scale) - found.scales.begin(),
                   found.scales.size() - 1),
      .chosen_l2 = found.l2.value_or(NAN) * stage.penalty_scale};
}

}  // namespace thalweg::cli

#include "core/methods/options.h"

namespace thalweg::core {

absl::string_view LacksGradient(const Problem& problem) {
  return problem.GradientSource() ? "" : "the whole gradient, or the number of components";
}

absl::string_view LacksSmoothGradient(const Problem& problem) {
  return problem.constants.nonsmooth ? "a smooth objective" : LacksGradient(problem);
}

absl::string_view LacksProx(const Problem& problem) {
  return problem.HasProx() ? "" : "a projection onto the set";
}

absl::string_view FirstLack(std::initializer_list<absl::string_view> lacks) {
  for (const absl::string_view lack : lacks) {
    if (!lack.empty()) return lack;
  }
  return "";
}

}  // namespace thalweg::core

#include "core/oracles/call_counts.h"

#include <utility>

#include "absl/strings/str_cat.h"

namespace thalweg::core {

namespace {

// In the order of Oracle.
constexpr std::array kCountNames{"gradient",
                                 "projection",
                                 "lmo",
                                 "prox",
                                 "penalty",
                                 "value",
                                 "gradient",
                                 "hessian",
                                 "component_gradient",
                                 "partial_derivatives",
                                 "bregman_step",
                                 "separation",
                                 "residuals",
                                 "jacobian",
                                 "constraints",
                                 "constraint_jacobian"};

}  // namespace

std::map<std::string, std::int64_t> CallCounts::ByName() const {
  static_assert(kCountNames.size() == std::tuple_size_v<decltype(counts_)>);
  std::map<std::string, std::int64_t> named;
  for (std::size_t i = 0; i < counts_.size(); ++i) {
    if (counts_[i] > 0) named[kCountNames[i]] += counts_[i];
  }
  return named;
}

void CallCounts::Visit(Archive& archive, Oracle main) {
  archive.Field("calls", on_objective_);
  if (archive.Lacks("calls_of.1")) return Add(main, std::exchange(on_objective_, 0));
  for (std::size_t i = 0; i < counts_.size(); ++i) {
    archive.Field(absl::StrCat("calls_of.", i + 1), counts_[i]);
  }
}

}  // namespace thalweg::core

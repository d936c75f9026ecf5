#include "core/steps/step_rule.h"

#include <array>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

namespace {

absl::Status RequireBetween(absl::string_view field, double value, double low, double high) {
  if (value > low && value < high) return absl::OkStatus();
  return InvalidField(field,
                      absl::StrCat("must lie between ", low, " and ", high, ", but is ", value));
}

absl::Status ValidateSearch(const SearchedStep& rule) {
  using Kind = SearchedStep::Kind;
  if (rule.initial) THALWEG_RETURN_IF_ERROR(RequirePositive("initial", *rule.initial));
  THALWEG_RETURN_IF_ERROR(RequireBetween("shrink", rule.shrink, 0, 1));
  THALWEG_RETURN_IF_ERROR(
      RequireBetween("decrease", rule.decrease, 0, rule.kind == Kind::kGoldstein ? 0.5 : 1));
  return rule.kind == Kind::kWolfe ? RequireBetween("curvature", rule.curvature, rule.decrease, 1)
                                   : absl::OkStatus();
}

}  // namespace

double ScheduledStep::At(std::int64_t k) const {
  return scale / std::pow(static_cast<double>(k), decay);
}

absl::Status Validate(const StepRule& rule) {
  if (const auto* schedule = std::get_if<ScheduledStep>(&rule)) {
    const char* decaying = schedule->decay == 1 ? "harmonic.scale" : "inverse_sqrt.scale";
    return RequirePositive(schedule->decay == 0 ? "constant" : decaying, schedule->scale);
  }
  if (const auto* search = std::get_if<SearchedStep>(&rule)) {
    constexpr std::array kNames = {"armijo", "goldstein", "wolfe", "exact", "adaptive"};
    return Within(kNames[static_cast<int>(search->kind)], ValidateSearch(*search));
  }
  return absl::OkStatus();
}

absl::Status UnsupportedStep(absl::string_view method, absl::string_view accepted) {
  return Incompatible("step",
                      absl::StrCat(method, " does not take this rule; it takes ", accepted));
}

}  // namespace thalweg::core

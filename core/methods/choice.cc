#include "core/methods/choice.h"

#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/refusal.h"

namespace thalweg::core {

namespace {

struct Pick {
  MethodOptions options;
  std::string_view reason;
};

Pick PickAutomatically(const Problem& problem, const StepRule& step) {
  if (!problem.HasProx()) return {FrankWolfe(), "the set has only a linear oracle"};
  if (std::holds_alternative<ConstantStep>(step)) {
    return {ProjectedGradient(), "a constant step was asked for"};
  }
  if (!problem.HasBuiltInProx()) {
    return {ProjectedGradient(),
            "each projection or prox is a call to the client, and this method needs one per step"};
  }
  return {QuasiNewton(), "the server can minimize a model of f without asking the client"};
}

template <class... Options>
std::string MethodsThatWork(const Problem& problem, const std::variant<Options...>& /*all*/) {
  std::vector<std::string> names;
  ((Options::Lacks(problem).empty() ? void(names.emplace_back(Options::kName)) : void()), ...);
  return absl::StrJoin(names, ", ");
}

absl::StatusOr<Choice> Make(const Problem& problem, const Pick& pick, const StepRule& step) {
  const auto make = [&](const auto& options) -> absl::StatusOr<Choice> {
    if (const std::string_view lacking = options.Lacks(problem); !lacking.empty()) {
      return Incompatible(
          "", absl::StrCat(std::string(options.kName), " needs ", std::string(lacking),
                           "; methods that would work: ", MethodsThatWork(problem, pick.options)));
    }
    MethodOrError method = options.Make(problem, step);
    if (!method.ok()) return method.status();
    return Choice{*std::move(method), options.kName, pick.reason};
  };
  return std::visit(make, pick.options);
}

}  // namespace

absl::StatusOr<Choice> Choose(const Problem& problem, const std::optional<MethodOptions>& named,
                              const StepRule& step) {
  if (const auto* constant = std::get_if<ConstantStep>(&step)) {
    THALWEG_RETURN_IF_ERROR(RequirePositive("step.constant", constant->length));
  }
  if (named) return Make(problem, {*named, ""}, step);
  // Declared constants describe the worst case, so a step learned on the way takes fewer calls.
  const bool unspecified = std::holds_alternative<DefaultStep>(step);
  return Make(problem, PickAutomatically(problem, step), unspecified ? AdaptiveStep() : step);
}

}  // namespace thalweg::core

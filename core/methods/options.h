// The methods that a request can name. Each has
//
//   kName      its public name
//   Lacks()    what it would need from the problem, or nothing if it can run
//   Make()     its state, for a problem that lacks nothing

#ifndef THALWEG_CORE_METHODS_OPTIONS_H_
#define THALWEG_CORE_METHODS_OPTIONS_H_

#include <cstdint>
#include <string_view>
#include <variant>

#include "core/methods/method.h"
#include "core/problem.h"
#include "core/steps/step_rule.h"

namespace thalweg::core {

struct ProjectedGradient {
  static constexpr std::string_view kName = "projected-gradient";
  static std::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Problem& problem, const StepRule& step) const;
};

struct FrankWolfe {
  enum class Variant : std::uint8_t { kBlendedPairwise, kTextbook };
  Variant variant = Variant::kBlendedPairwise;

  static constexpr std::string_view kName = "frank-wolfe";
  static std::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Problem& problem, const StepRule& step) const;
};

struct Nesterov {
  bool allow_infeasible_queries = false;

  static constexpr std::string_view kName = "nesterov";
  static std::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Problem& problem, const StepRule& step) const;
};

struct QuasiNewton {
  static constexpr std::string_view kName = "quasi-newton";
  static std::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Problem& problem, const StepRule& step) const;
};

using MethodOptions = std::variant<ProjectedGradient, FrankWolfe, Nesterov, QuasiNewton>;

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_OPTIONS_H_

// From a request to a method: `auto`, and the refusal of a method that cannot work.

#ifndef THALWEG_CORE_METHODS_CHOICE_H_
#define THALWEG_CORE_METHODS_CHOICE_H_

#include <memory>
#include <optional>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/methods/options.h"

namespace thalweg::core {

struct Choice {
  std::unique_ptr<Method> method;
  std::string_view name;
  std::string_view reason;  // empty unless the choice was left to `auto`
};

// With no method `named`, picks the one that should need the fewest round trips.
absl::StatusOr<Choice> Choose(const Problem& problem, const std::optional<MethodOptions>& named,
                              const StepRule& step);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_CHOICE_H_

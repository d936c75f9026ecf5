// From a request to a method: `auto`, and the refusal of a method that cannot work.

#ifndef THALWEG_CORE_METHODS_CHOICE_H_
#define THALWEG_CORE_METHODS_CHOICE_H_

#include <cstdint>
#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "core/methods/options.h"

namespace thalweg::core {

struct Choice {
  std::unique_ptr<Method> method;
  absl::string_view name;
  absl::string_view reason;  // empty unless the choice was left to `auto`

  // The iterations after which the method guarantees the accuracy, if it can tell ahead.
  std::optional<std::int64_t> planned_iterations;
  bool yields_to_kink = false;  // ChooseForKink() may replace it.
};

// What steers `auto` beside the problem.
struct Wishes {
  bool lazy = false;
  bool mean = false;  // The result is to be the mean point.
  // A stored solve has its state for the method that it began with.
  std::string began_with{};
};

// With no method `named`, picks the one that should need the fewest round trips or, if all
// is built in, the least time.
absl::StatusOr<Choice> Choose(const std::optional<MethodOptions>& named, const Wishes& wishes,
                              Setup setup);

// For a solve that `auto` began as smooth.
Choice ChooseForKink(const Setup& setup);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_CHOICE_H_

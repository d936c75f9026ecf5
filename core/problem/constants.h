#ifndef THALWEG_CORE_PROBLEM_CONSTANTS_H_
#define THALWEG_CORE_PROBLEM_CONSTANTS_H_

#include <optional>

#include "absl/status/status.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

// What the user declares about a problem. The protocol's Constants documents each field.
struct Constants {
  std::optional<double> smoothness{};
  std::optional<double> strong_convexity{};
  std::optional<double> lipschitz{};
  std::optional<double> distance{};
  std::optional<double> diameter{};
  std::optional<double> initial_error{};
  std::optional<double> inner_radius{};
  std::optional<double> value_bound{};
  Vector coordinate_smoothness{};  // empty, or one entry for each of x
  bool nonsmooth = false;
  bool nonconvex = false;
};

absl::Status Validate(const Constants& constants, Index dimension);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_PROBLEM_CONSTANTS_H_

#include "core/problem/constants.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

absl::Status Validate(const Constants& constants, Index dimension) {
  using Field = std::pair<absl::string_view, std::optional<double>>;
  for (const auto& [name, value] : {
           Field("smoothness", constants.smoothness),
           Field("lipschitz", constants.lipschitz),
           Field("distance", constants.distance),
           Field("diameter", constants.diameter),
           Field("initial_error", constants.initial_error),
           Field("inner_radius", constants.inner_radius),
           Field("value_bound", constants.value_bound),
       }) {
    if (value) THALWEG_RETURN_IF_ERROR(RequirePositive(name, *value));
  }
  if (Vector each = constants.coordinate_smoothness; each.size() > 0) {
    THALWEG_RETURN_IF_ERROR(RequireLength("coordinate_smoothness", each, dimension));
    THALWEG_RETURN_IF_ERROR(BroadcastWeights("coordinate_smoothness", dimension, each));
  }
  const double strong_convexity = constants.strong_convexity.value_or(0);
  THALWEG_RETURN_IF_ERROR(RequireAtLeast("strong_convexity", strong_convexity, 0));
  if (constants.smoothness && strong_convexity > *constants.smoothness) {
    return InvalidField("strong_convexity",
                        absl::StrCat("cannot exceed smoothness, ", *constants.smoothness,
                                     ", but is ", strong_convexity));
  }
  if (constants.nonconvex && strong_convexity > 0) {
    return Incompatible("nonconvex", "contradicts strong_convexity");
  }
  if (constants.nonsmooth && constants.smoothness) {
    return Incompatible("nonsmooth", "contradicts smoothness");
  }
  return absl::OkStatus();
}

}  // namespace thalweg::core

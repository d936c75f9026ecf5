#include "core/point/shape.h"

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

absl::Status Shape::RequireMatrix() const {
  if (IsMatrix()) return absl::OkStatus();
  return Incompatible("", "needs a variable with a shape of two dimensions");
}

absl::Status Shape::RequireSquare() const {
  THALWEG_RETURN_IF_ERROR(RequireMatrix());
  if (rows == columns()) return absl::OkStatus();
  return Incompatible("", absl::StrCat("needs a square matrix, not ", rows, " by ", columns()));
}

}  // namespace thalweg::core

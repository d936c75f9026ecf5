// Errors that tell a client what to change: each has a stable reason and the path of a field.

#ifndef THALWEG_CORE_RUNTIME_REFUSAL_H_
#define THALWEG_CORE_RUNTIME_REFUSAL_H_

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "core/runtime/vector.h"

// Returns from the calling function if `expression` gives a status that is not OK.
#define THALWEG_RETURN_IF_ERROR(expression)                           \
  do {                                                                \
    if (absl::Status error = (expression); !error.ok()) return error; \
  } while (false)

namespace thalweg::core {

// `detail` is what follows "field: " in the description. `field` may be empty.
absl::Status Refusal(absl::StatusCode code, absl::string_view reason, absl::string_view field,
                     absl::string_view detail);

// A value that breaks the rule of its field.
absl::Status InvalidField(absl::string_view field, absl::string_view detail);

// A value that is valid but does not work with the rest of the request.
absl::Status Incompatible(absl::string_view field, absl::string_view detail);

// A request for more than the server was told to give. `flag` sets the `limit`.
absl::Status LimitExceeded(absl::string_view field, absl::string_view detail,
                           absl::string_view flag, std::int64_t limit);

absl::Status OutOfMemory();

// Puts `parent` in front of the path. An error without a reason becomes an invalid field.
absl::Status Within(absl::string_view parent, const absl::Status& status);

std::string ReasonOf(const absl::Status& status);
std::string FieldOf(const absl::Status& status);
std::string Describe(const absl::Status& status);

// All of these refuse NaN and infinity.
absl::Status RequireFinite(absl::string_view field, double value);
absl::Status RequireFinite(absl::string_view field, const Eigen::Ref<const Vector>& values);
absl::Status RequireFiniteMatrix(absl::string_view field, const Matrix& matrix);
absl::Status RequireAtLeast(absl::string_view field, double value, double least);
absl::Status RequirePositive(absl::string_view field, double value);

absl::Status RequireLength(absl::string_view field, const Vector& values, Index dimension);

// Repeats a single entry `dimension` times, and refuses any length but those two.
absl::Status Broadcast(absl::string_view field, Index dimension, Vector& values);

// The same for entries that must be finite, and for those that must also be at least 0.
absl::Status BroadcastFinite(absl::string_view field, Index dimension, Vector& values);
absl::Status BroadcastWeights(absl::string_view field, Index dimension, Vector& values);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_RUNTIME_REFUSAL_H_

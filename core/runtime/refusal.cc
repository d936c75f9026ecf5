#include "core/runtime/refusal.h"

#include <cmath>

#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"

namespace thalweg::core {

namespace {

constexpr absl::string_view kReasonPayload = "thalweg/reason";
constexpr absl::string_view kFieldPayload = "thalweg/field";
constexpr absl::string_view kInvalidField = "INVALID_FIELD";

std::string Payload(const absl::Status& status, absl::string_view key) {
  return std::string(status.GetPayload(key).value_or(absl::Cord()));
}

}  // namespace

absl::Status Refusal(absl::StatusCode code, absl::string_view reason, absl::string_view field,
                     absl::string_view detail) {
  absl::Status status(code, detail);
  status.SetPayload(kReasonPayload, absl::Cord(reason));
  status.SetPayload(kFieldPayload, absl::Cord(field));
  return status;
}

absl::Status InvalidField(absl::string_view field, absl::string_view detail) {
  return Refusal(absl::StatusCode::kInvalidArgument, kInvalidField, field, detail);
}

absl::Status Incompatible(absl::string_view field, absl::string_view detail) {
  return Refusal(absl::StatusCode::kInvalidArgument, "INCOMPATIBLE", field, detail);
}

absl::Status LimitExceeded(absl::string_view field, absl::string_view detail,
                           absl::string_view flag, std::int64_t limit) {
  return Refusal(absl::StatusCode::kResourceExhausted, "LIMIT_EXCEEDED", field,
                 absl::StrCat(detail, "; the server's ", flag, " is ", limit));
}

absl::Status OutOfMemory() {
  return Refusal(absl::StatusCode::kResourceExhausted, "OUT_OF_MEMORY", "",
                 "the server has no memory left for this request");
}

absl::Status Within(absl::string_view parent, const absl::Status& status) {
  if (status.ok()) return status;
  const std::string reason = ReasonOf(status);
  const std::string field = FieldOf(status);
  return Refusal(status.code(), reason.empty() ? kInvalidField : reason,
                 absl::StrCat(parent, field.empty() ? "" : ".", field), status.message());
}

std::string ReasonOf(const absl::Status& status) { return Payload(status, kReasonPayload); }

std::string FieldOf(const absl::Status& status) { return Payload(status, kFieldPayload); }

std::string Describe(const absl::Status& status) {
  const std::string field = FieldOf(status);
  return absl::StrCat(field, field.empty() ? "" : ": ", status.message());
}

absl::Status RequireFinite(absl::string_view field, double value) {
  if (std::isfinite(value)) return absl::OkStatus();
  return InvalidField(field, absl::StrCat("must be finite, but is ", value));
}

absl::Status RequireFinite(absl::string_view field, const Eigen::Ref<const Vector>& values) {
  const Index i = FirstNonFinite(values);
  if (i < 0) return absl::OkStatus();
  return InvalidField(field, absl::StrCat("must be finite, but entry ", i, " is ", values[i]));
}

absl::Status RequireFiniteMatrix(absl::string_view field, const Matrix& matrix) {
  return RequireFinite(field, Vector(matrix.reshaped<Eigen::RowMajor>()));
}

absl::Status RequireAtLeast(absl::string_view field, double value, double least) {
  THALWEG_RETURN_IF_ERROR(RequireFinite(field, value));
  if (value >= least) return absl::OkStatus();
  return InvalidField(field, absl::StrCat("must be at least ", least, ", but is ", value));
}

absl::Status RequirePositive(absl::string_view field, double value) {
  THALWEG_RETURN_IF_ERROR(RequireFinite(field, value));
  if (value > 0) return absl::OkStatus();
  return InvalidField(field, absl::StrCat("must be positive, but is ", value));
}

absl::Status RequireLength(absl::string_view field, const Vector& values, Index dimension) {
  if (values.size() == dimension) return absl::OkStatus();
  return InvalidField(field,
                      absl::StrCat("has length ", values.size(), ", but x has length ", dimension));
}

absl::Status Broadcast(absl::string_view field, Index dimension, Vector& values) {
  if (values.size() == 1) values = Vector::Constant(dimension, double{values[0]});
  return RequireLength(field, values, dimension);
}

absl::Status BroadcastFinite(absl::string_view field, Index dimension, Vector& values) {
  THALWEG_RETURN_IF_ERROR(Broadcast(field, dimension, values));
  return RequireFinite(field, values);
}

absl::Status BroadcastWeights(absl::string_view field, Index dimension, Vector& values) {
  THALWEG_RETURN_IF_ERROR(BroadcastFinite(field, dimension, values));
  return RequireAtLeast(field, values.minCoeff(), 0);
}

}  // namespace thalweg::core

#include "server/fields.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "proto/codec.h"

namespace thalweg::server {

core::Vector Fields::Read(absl::string_view name, const v1::Vector& message) {
  core::Vector vector;
  status_.Update(core::Within(name, codec::Decode(message, vector, dimension_)));
  return vector;
}

core::Matrix Fields::Read(absl::string_view name, const v1::Matrix& message) {
  core::Matrix matrix;
  status_.Update(core::Within(name, codec::Decode(message, matrix)));
  return matrix;
}

core::Vector Fields::Read(absl::string_view name, bool present, const v1::Vector& message,
                          double fallback) {
  return present ? Read(name, message) : core::Vector(core::Vector::Constant(1, fallback));
}

absl::StatusOr<core::Shape> ReadShape(const google::protobuf::RepeatedField<std::int64_t>& lengths,
                                      core::Index largest) {
  core::Index size = 1;
  for (const std::int64_t length : lengths) {
    if (length < 1 || length > largest / size) {
      return core::InvalidField(
          "shape", absl::StrCat("must have positive lengths and at most ", largest, " entries"));
    }
    size *= length;
  }
  return core::Shape{size, lengths.size() == 2 ? lengths[0] : 0};
}

absl::Status NoKind() { return core::InvalidField("", "must have one of its kinds set"); }

}  // namespace thalweg::server

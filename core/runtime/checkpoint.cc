#include "core/runtime/checkpoint.h"

#include "absl/strings/str_cat.h"

namespace thalweg::core {

void Archive::Field(absl::string_view name, Matrix& value) {
  if (sink_ != nullptr) {
    Slot(name) = value;
  } else if (const Matrix* stored = Find(name, Eigen::Dynamic, Eigen::Dynamic)) {
    value = *stored;
  }
}

void Archive::Field(absl::string_view name, Vector& value, Index length) {
  if (sink_ != nullptr) {
    Slot(name) = value;
  } else if (const Matrix* stored = Find(name, length, 1)) {
    value = *stored;
  }
}

void Archive::Field(absl::string_view name, Eigen::VectorXi& value) {
  Vector numbers = value.cast<double>();
  Field(name, numbers);
  if (!(numbers.array().abs() <= INT32_MAX).all()) return Reject(name);
  value = numbers.cast<int>();
}

void Archive::Field(absl::string_view name, double& value) {
  if (sink_ != nullptr) {
    Slot(name).setConstant(1, 1, value);
  } else if (const Matrix* stored = Find(name, 1, 1)) {
    value = stored->value();
  }
}

void Archive::Whole(absl::string_view name, std::int64_t& value) {
  auto number = static_cast<double>(value);
  Field(name, number);
  if (!(std::abs(number) < 0x1p63)) return Reject(name);
  value = static_cast<std::int64_t>(number);
}

bool Archive::Lacks(absl::string_view name) const {
  return source_ != nullptr && !source_->contains(absl::StrCat(prefix_, name));
}

void Archive::Reject(absl::string_view name) {
  status_.Update(
      absl::DataLossError(absl::StrCat("the checkpoint has no usable field ", prefix_, name)));
}

const Matrix* Archive::Find(absl::string_view name, Index rows, Index columns) {
  const std::string key = absl::StrCat(prefix_, name);
  const auto found = source_->find(key);
  if (found != source_->end() && (rows == Eigen::Dynamic || found->second.rows() == rows) &&
      (columns == Eigen::Dynamic || found->second.cols() == columns)) {
    return &found->second;
  }
  Reject(name);
  return nullptr;
}

Matrix& Archive::Slot(absl::string_view name) { return (*sink_)[absl::StrCat(prefix_, name)]; }

}  // namespace thalweg::core

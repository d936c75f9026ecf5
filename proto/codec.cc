#include "proto/codec.h"

#include <bit>
#include <cstring>
#include <string>

#include "absl/strings/str_cat.h"

namespace thalweg::codec {

static_assert(std::endian::native == std::endian::little, "float64 bytes are copied as they are");

Encoding EncodingOf(const v1::Vector& message) {
  return message.values().empty() ? Encoding::kFloat64 : Encoding::kValues;
}

void Encode(const Eigen::VectorXd& vector, Encoding encoding, v1::Vector& message) {
  message.Clear();
  if (encoding == Encoding::kValues) {
    message.mutable_values()->Add(vector.data(), vector.data() + vector.size());
  } else if (vector.size() > 0) {
    message.mutable_float64()->assign(reinterpret_cast<const char*>(vector.data()),
                                      vector.size() * sizeof(double));
  }
}

absl::Status Decode(const v1::Vector& message, Eigen::VectorXd& vector) {
  const std::string& bytes = message.float64();
  if (bytes.empty()) {
    vector = Eigen::Map<const Eigen::VectorXd>(message.values().data(), message.values_size());
    return absl::OkStatus();
  }
  if (!message.values().empty()) {
    return absl::InvalidArgumentError("sets both `values` and `float64`");
  }
  if (bytes.size() % sizeof(double) != 0) {
    return absl::InvalidArgumentError(
        absl::StrCat("has ", bytes.size(), " bytes in `float64`, which is not a multiple of 8"));
  }
  vector.resize(static_cast<Eigen::Index>(bytes.size() / sizeof(double)));
  std::memcpy(vector.data(), bytes.data(), bytes.size());
  return absl::OkStatus();
}

void Encode(const Eigen::MatrixXd& matrix, v1::Matrix& message) {
  message.set_rows(matrix.rows());
  message.set_columns(matrix.cols());
  Encode(matrix.reshaped<Eigen::RowMajor>(), Encoding::kFloat64, *message.mutable_dense());
}

absl::Status Decode(const v1::Matrix& message, Eigen::MatrixXd& matrix) {
  Eigen::VectorXd entries;
  if (absl::Status status = Decode(message.dense(), entries); !status.ok()) return status;
  const std::int64_t rows = message.rows();
  const std::int64_t columns = message.columns();
  // Divides, because the product of two declared sizes can overflow.
  if (rows < 1 || columns < 1 || entries.size() % rows != 0 || entries.size() / rows != columns) {
    return absl::InvalidArgumentError(absl::StrCat("is declared as ", rows, " by ", columns,
                                                   " but has ", entries.size(), " entries"));
  }
  matrix = entries.reshaped<Eigen::RowMajor>(rows, columns);
  return absl::OkStatus();
}

}  // namespace thalweg::codec

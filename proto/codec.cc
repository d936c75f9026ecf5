#include "proto/codec.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <string>
#include <type_traits>
#include <vector>

#include "absl/strings/str_cat.h"

namespace thalweg::codec {

static_assert(std::endian::native == std::endian::little, "float64 bytes are copied as they are");

namespace {

Eigen::Map<const Eigen::VectorXd> View(const google::protobuf::RepeatedField<double>& values) {
  return {values.data(), values.size()};
}

absl::Status RequireSize(std::int64_t size, Eigen::Index longest) {
  if (size >= 0 && size <= longest) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "stands for ", size, " entries, where a sparse or rank-one vector may have ", longest));
}

absl::Status DecodeListed(const v1::SparseVector& message, Eigen::VectorXd& vector,
                          Eigen::Index longest) {
  if (absl::Status status = RequireSize(message.size(), longest); !status.ok()) return status;
  if (message.indices_size() != message.values_size()) {
    return absl::InvalidArgumentError(absl::StrCat("has ", message.indices_size(), " indices but ",
                                                   message.values_size(), " values"));
  }
  vector.setZero(message.size());
  for (int k = 0; k < message.indices_size(); ++k) {
    const std::int64_t index = message.indices(k);
    if (index <= (k > 0 ? message.indices(k - 1) : -1) || index >= message.size()) {
      return absl::InvalidArgumentError(
          absl::StrCat("has the index ", index, " out of order or out of range"));
    }
    vector[index] = message.values(k);
  }
  return absl::OkStatus();
}

absl::Status DecodeRankOne(const v1::RankOne& message, Eigen::VectorXd& vector,
                           Eigen::Index longest) {
  const Eigen::Index columns = message.right_size();
  const Eigen::Index size = message.left_size() * columns;
  if (absl::Status status = RequireSize(size, longest); !status.ok()) return status;
  vector.resize(size);
  for (int row = 0; row < message.left_size(); ++row) {
    vector.segment(row * columns, columns) = message.left(row) * View(message.right());
  }
  return absl::OkStatus();
}

template <class Number>
absl::Status DecodeBytes(const std::string& bytes, Eigen::VectorXd& vector) {
  if (bytes.size() % sizeof(Number) != 0) {
    return absl::InvalidArgumentError(
        absl::StrCat("has ", bytes.size(), " bytes in `float", 8 * sizeof(Number),
                     "`, which is not a multiple of ", sizeof(Number)));
  }
  vector.resize(static_cast<Eigen::Index>(bytes.size() / sizeof(Number)));
  if constexpr (std::is_same_v<Number, double>) {
    std::memcpy(vector.data(), bytes.data(), bytes.size());
  } else {
    Eigen::VectorXf singles(vector.size());
    std::memcpy(singles.data(), bytes.data(), bytes.size());
    vector = singles.cast<double>();
  }
  return absl::OkStatus();
}

template <class Number>
void EncodeBytes(const Eigen::VectorX<Number>& vector, std::string& bytes) {
  if (vector.size() == 0) return;
  bytes.assign(reinterpret_cast<const char*>(vector.data()), vector.size() * sizeof(Number));
}

absl::Status DecodeWhole(const v1::Integers& message, std::vector<int>& numbers) {
  const std::string& bytes = message.int32();
  if (!message.blob().empty() || bytes.size() % sizeof(int) != 0 ||
      (!bytes.empty() && !message.values().empty()))
    return absl::InvalidArgumentError(
        "must have its starts and its indices as `values` or as `int32`");
  numbers.assign(message.values().begin(), message.values().end());
  if (bytes.empty()) return absl::OkStatus();
  numbers.resize(bytes.size() / sizeof(int));
  std::memcpy(numbers.data(), bytes.data(), bytes.size());
  return absl::OkStatus();
}

}  // namespace

Encoding EncodingOf(const v1::Vector& message) {
  return message.values().empty() ? Encoding::kFloat64 : Encoding::kValues;
}

void Encode(const Eigen::VectorXd& vector, Encoding encoding, v1::Vector& message) {
  message.Clear();
  if (encoding == Encoding::kValues) {
    message.mutable_values()->Add(vector.data(), vector.data() + vector.size());
  } else if (encoding == Encoding::kFloat32) {
    EncodeBytes<float>(vector.cast<float>(), *message.mutable_float32());
  } else {
    EncodeBytes(vector, *message.mutable_float64());
  }
}

absl::Status Decode(const v1::Vector& message, Eigen::VectorXd& vector, Eigen::Index longest) {
  const std::array present = {!message.values().empty(),  !message.float64().empty(),
                              !message.float32().empty(), message.has_sparse(),
                              message.has_rank_one(),     !message.blob().empty()};
  if (std::ranges::count(present, true) > 1) {
    return absl::InvalidArgumentError("sets more than one encoding");
  }
  if (!message.blob().empty()) return absl::InvalidArgumentError("cannot be a blob");
  if (message.has_sparse()) return DecodeListed(message.sparse(), vector, longest);
  if (message.has_rank_one()) return DecodeRankOne(message.rank_one(), vector, longest);
  if (!message.float64().empty()) return DecodeBytes<double>(message.float64(), vector);
  if (!message.float32().empty()) return DecodeBytes<float>(message.float32(), vector);
  vector = View(message.values());
  return absl::OkStatus();
}

void Encode(const Eigen::MatrixXd& matrix, v1::Matrix& message, Encoding encoding) {
  message.set_rows(matrix.rows());
  message.set_columns(matrix.cols());
  Encode(matrix.reshaped<Eigen::RowMajor>(), encoding, *message.mutable_dense());
}

absl::Status Decode(const v1::Matrix& message, Eigen::MatrixXd& matrix) {
  Eigen::VectorXd entries;
  if (absl::Status status = Decode(message.dense(), entries); !status.ok()) return status;
  return Reshape(message, entries, matrix);
}

void EncodeSparse(const SparseRows& matrix, v1::Matrix& message) {
  message.set_rows(matrix.rows());
  message.set_columns(matrix.cols());
  v1::CompressedRows& rows = *message.mutable_sparse();
  const auto bytes = [](const int* first, Eigen::Index count) {
    return count > 0 ? std::string(reinterpret_cast<const char*>(first), count * sizeof(int)) : "";
  };
  rows.mutable_starts()->set_int32(bytes(matrix.outerIndexPtr(), matrix.rows() + 1));
  rows.mutable_indices()->set_int32(bytes(matrix.innerIndexPtr(), matrix.nonZeros()));
  Encode(matrix.coeffs().matrix(), Encoding::kFloat64, *rows.mutable_values());
}

absl::Status DecodeSparse(const v1::Matrix& message, SparseRows& matrix) {
  if (!message.has_sparse()) return absl::InvalidArgumentError("must be sparse");
  std::vector<int> starts;
  std::vector<int> indices;
  Eigen::VectorXd values;
  absl::Status status = DecodeWhole(message.sparse().starts(), starts);
  status.Update(DecodeWhole(message.sparse().indices(), indices));
  status.Update(Decode(message.sparse().values(), values));
  if (!status.ok()) return status;
  const std::int64_t rows = message.rows();
  const std::int64_t columns = message.columns();
  if (values.size() == 1) values.setConstant(std::ssize(indices), double{values[0]});
  if (rows < 1 || columns < 1 || columns > INT32_MAX || std::ssize(starts) - 1 != rows ||
      starts[0] != 0 || !std::ranges::is_sorted(starts) || starts.back() != values.size() ||
      values.size() != std::ssize(indices)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "is declared as ", rows, " by ", columns, ", which does not fit its ", starts.size(),
        " starts, ", indices.size(), " indices and ", values.size(), " values"));
  }
  for (std::int64_t i = 0; i < rows; ++i) {
    for (int k = starts[i], previous = -1; k < starts[i + 1]; previous = indices[k++]) {
      if (indices[k] > previous && indices[k] < columns) continue;
      return absl::InvalidArgumentError(absl::StrCat("has the column ", indices[k], " in row ", i,
                                                     " out of order or out of range"));
    }
  }
  matrix = Eigen::Map<const SparseRows>(rows, columns, values.size(), starts.data(), indices.data(),
                                        values.data());
  return absl::OkStatus();
}

absl::Status Reshape(const v1::Matrix& message, const Eigen::Ref<const Eigen::VectorXd>& entries,
                     Eigen::MatrixXd& matrix) {
  if (message.has_sparse()) return absl::InvalidArgumentError("must be dense");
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

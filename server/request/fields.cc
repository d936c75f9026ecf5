#include "server/request/fields.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/data/dense_data.h"
#include "proto/codec.h"

namespace thalweg::server {

namespace {

bool IsBlobAlone(const v1::Vector& message) {
  return !message.blob().empty() && message.values().empty() && message.float64().empty() &&
         message.float32().empty() && !message.has_sparse() && !message.has_rank_one();
}

absl::Status RequireWholeEntries(std::size_t bytes, std::size_t each) {
  if (bytes % each == 0) return absl::OkStatus();
  return core::InvalidField(
      "", absl::StrCat("has ", bytes, " bytes, which is not a multiple of ", each));
}

}  // namespace

void Fields::Note(absl::string_view name, const absl::Status& status) {
  status_.Update(core::Within(name, status));
}

template <class Number>
core::SharedArray<Number> Fields::ShareBlob(absl::string_view name, const std::string& blob) {
  const absl::StatusOr<std::shared_ptr<const Blob>> found = inputs_.Find(blob);
  Note(name, found.status());
  if (!found.ok()) return {};
  const absl::string_view bytes = (*found)->bytes();
  Note(name, RequireWholeEntries(bytes.size(), sizeof(Number)));
  return {{reinterpret_cast<const Number*>(bytes.data()), bytes.size() / sizeof(Number)}, *found};
}

core::SharedArray<double> Fields::Share(absl::string_view name, const v1::Vector& message) {
  if (IsBlobAlone(message)) return ShareBlob<double>(name, message.blob());
  core::Vector vector;
  Note(name, codec::Decode(message, vector));
  return core::SharedArray<double>::Own(std::move(vector));
}

core::SharedArray<int> Fields::Share(absl::string_view name, const v1::Integers& message) {
  const std::string& bytes = message.int32();
  const std::array absent = {message.values().empty(), bytes.empty(), message.blob().empty()};
  if (std::ranges::count(absent, false) > 1) {
    Note(name, core::InvalidField("", "sets more than one encoding"));
  }
  if (!message.blob().empty()) return ShareBlob<int>(name, message.blob());
  Note(name, RequireWholeEntries(bytes.size(), sizeof(int)));
  std::vector<int> entries(message.values().begin(), message.values().end());
  if (bytes.size() >= sizeof(int)) {
    entries.resize(bytes.size() / sizeof(int));
    std::memcpy(entries.data(), bytes.data(), entries.size() * sizeof(int));
  }
  return core::SharedArray<int>::Own(std::move(entries));
}

core::Vector Fields::Read(absl::string_view name, const v1::Vector& message) {
  if (IsBlobAlone(message)) return core::View(ShareBlob<double>(name, message.blob()));
  core::Vector vector;
  Note(name, codec::Decode(message, vector, dimension_));
  return vector;
}

core::Matrix Fields::Read(absl::string_view name, const v1::Matrix& message) {
  core::Matrix matrix;
  Note(name, codec::Reshape(message, core::View(Share(name, message.dense())), matrix));
  return matrix;
}

core::CompressedRows Fields::ReadSparse(absl::string_view name, const v1::Matrix& message) {
  if (!message.has_sparse()) Note(name, core::InvalidField("", "must be sparse"));
  const v1::CompressedRows& sparse = message.sparse();
  core::CompressedRows matrix{message.rows(), message.columns(),
                              Share(absl::StrCat(name, ".sparse.starts"), sparse.starts()),
                              Share(absl::StrCat(name, ".sparse.indices"), sparse.indices()),
                              Share(absl::StrCat(name, ".sparse.values"), sparse.values())};
  if (matrix.values.size() == 1) {
    matrix.values = core::SharedArray<double>::Own(
        core::Vector(core::Vector::Constant(std::ssize(matrix.indices), matrix.values[0])));
  }
  Note(name, core::Validate(matrix));
  return matrix;
}

core::SparseRows Fields::ReadRows(absl::string_view name, const v1::Matrix& message) {
  if (!message.has_sparse()) {
    const core::Matrix a = Read(name, message);
    Note("", core::RequireFiniteMatrix(name, a));
    return status_.ok() ? core::ToSparse(a) : core::SparseRows();
  }
  const core::CompressedRows a = ReadSparse(name, message);
  if (!status_.ok()) return {};
  return Eigen::Map<const core::SparseRows>(a.rows, a.columns, std::ssize(a.values),
                                            a.starts.data(), a.indices.data(), a.values.data());
}

core::DataPointer Fields::ReadData(absl::string_view name, const v1::Matrix& message) {
  if (message.has_sparse()) return core::MakeSparseData(ReadSparse(name, message));
  absl::StatusOr<core::DataPointer> data =
      core::MakeDenseData(message.rows(), message.columns(), Share(name, message.dense()));
  Note(name, data.status());
  return std::move(data).value_or(nullptr);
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

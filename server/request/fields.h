#ifndef THALWEG_SERVER_REQUEST_FIELDS_H_
#define THALWEG_SERVER_REQUEST_FIELDS_H_

#include <memory>
#include <utility>

#include "absl/status/statusor.h"
#include "core/data/sparse_data.h"
#include "core/point/shape.h"
#include "core/runtime/refusal.h"
#include "core/runtime/sparse_rows.h"
#include "google/protobuf/repeated_field.h"
#include "server/request/inputs.h"
#include "thalweg/v1/vector.pb.h"

namespace thalweg::server {

// Decodes the fields of one part of a problem and keeps the first error, so that a part reads as
// one expression: fields.Finish("box", MakeBox(n, fields.Read("lower", ...), ...)).
class Fields {
 public:
  // A sparse or rank-one vector may stand for `dimension` entries.
  Fields(Inputs& inputs, core::Index dimension) : inputs_(inputs), dimension_(dimension) {}

  core::Vector Read(absl::string_view name, const v1::Vector& message);
  core::Matrix Read(absl::string_view name, const v1::Matrix& message);

  // `fallback` stands for all entries of a vector that is left out.
  core::Vector Read(absl::string_view name, bool present, const v1::Vector& message,
                    double fallback);

  // From a dense or a sparse message. Empty if that is not valid.
  core::SparseRows ReadRows(absl::string_view name, const v1::Matrix& message);

  // These two use blobs in place. Their results are valid if status() is OK.
  core::CompressedRows ReadSparse(absl::string_view name, const v1::Matrix& message);
  core::DataPointer ReadData(absl::string_view name, const v1::Matrix& message);

  void Note(absl::string_view name, const absl::Status& status);
  const absl::Status& status() const { return status_; }

  template <class Part>
  absl::StatusOr<Part> Finish(absl::string_view kind, absl::StatusOr<Part> part) {
    status_.Update(part.status());
    THALWEG_RETURN_IF_ERROR(core::Within(kind, status_));
    return part;
  }

 private:
  template <class Number>
  core::SharedArray<Number> ShareBlob(absl::string_view name, const std::string& blob);
  core::SharedArray<double> Share(absl::string_view name, const v1::Vector& message);
  core::SharedArray<int> Share(absl::string_view name, const v1::Integers& message);

  Inputs& inputs_;
  core::Index dimension_;
  absl::Status status_;
};

// The shape with these lengths, which may have at most `largest` entries.
absl::StatusOr<core::Shape> ReadShape(const google::protobuf::RepeatedField<std::int64_t>& lengths,
                                      core::Index largest);

absl::Status NoKind();

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_REQUEST_FIELDS_H_

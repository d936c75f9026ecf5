// Conversion between the protocol's vectors and Eigen's.

#ifndef THALWEG_PROTO_CODEC_H_
#define THALWEG_PROTO_CODEC_H_

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <cstdint>

#include "absl/status/status.h"
#include "thalweg/v1/vector.pb.h"

namespace thalweg::codec {

// The trailing metadata that accompany an error status.
inline constexpr char kReasonKey[] = "thalweg-reason";
inline constexpr char kFieldKey[] = "thalweg-field";

// Of uploads and downloads.
inline constexpr std::size_t kChunkBytes = 1 << 20;

enum class Encoding : std::uint8_t { kFloat64, kValues, kFloat32 };

// The one in which to answer a request that has this x0.
Encoding EncodingOf(const v1::Vector& message);

void Encode(const Eigen::VectorXd& vector, Encoding encoding, v1::Vector& message);

// Keeps the storage of `vector` if the length is the same. Entries are not inspected, and a blob is
// refused. A sparse or rank-one message is small whatever it stands for, so it may have at most
// `longest` entries.
absl::Status Decode(const v1::Vector& message, Eigen::VectorXd& vector, Eigen::Index longest = 0);

// As a dense one.
void Encode(const Eigen::MatrixXd& matrix, v1::Matrix& message,
            Encoding encoding = Encoding::kFloat64);

absl::Status Decode(const v1::Matrix& message, Eigen::MatrixXd& matrix);

// A matrix that is sparse on both sides. The first takes a compressed one. The second refuses a
// blob.
using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor>;
void EncodeSparse(const SparseRows& matrix, v1::Matrix& message);
absl::Status DecodeSparse(const v1::Matrix& message, SparseRows& matrix);

// Decode() with the dense entries from elsewhere.
absl::Status Reshape(const v1::Matrix& message, const Eigen::Ref<const Eigen::VectorXd>& entries,
                     Eigen::MatrixXd& matrix);

}  // namespace thalweg::codec

#endif  // THALWEG_PROTO_CODEC_H_

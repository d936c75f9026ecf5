#include "proto/codec.h"

#include <cmath>
#include <limits>
#include <string>

#include "gtest/gtest.h"

namespace thalweg::codec {
namespace {

TEST(CodecTest, BytesAreLittleEndianDoubles) {
  v1::Vector message;
  Encode(Eigen::VectorXd::Constant(1, -2), Encoding::kFloat64, message);
  EXPECT_EQ(message.float64(), std::string("\0\0\0\0\0\0\0\xc0", 8));
}

TEST(CodecTest, BothEncodingsKeepEveryValue) {
  using Limits = std::numeric_limits<double>;
  const Eigen::VectorXd original{{-0.0, Limits::denorm_min(), Limits::infinity(), 0.1}};
  v1::Vector message;
  for (const Encoding encoding : {Encoding::kFloat64, Encoding::kValues}) {
    Encode(original, encoding, message);
    EXPECT_EQ(EncodingOf(message), encoding);
    Eigen::VectorXd decoded;
    ASSERT_TRUE(Decode(message, decoded).ok());
    EXPECT_EQ(decoded, original);
    EXPECT_TRUE(std::signbit(decoded[0]));
  }
}

TEST(CodecTest, Float32IsRoundedAndChecked) {
  v1::Vector message;
  Encode(Eigen::VectorXd{{-2, 0.1}}, Encoding::kFloat32, message);
  EXPECT_EQ(message.float32(), std::string("\0\0\0\xc0\xcd\xcc\xcc\x3d", 8));
  Eigen::VectorXd decoded;
  ASSERT_TRUE(Decode(message, decoded).ok());
  EXPECT_EQ(decoded, (Eigen::VectorXd{{-2, 0.1F}}));
  message.mutable_float32()->pop_back();
  EXPECT_EQ(Decode(message, decoded).message(),
            "has 7 bytes in `float32`, which is not a multiple of 4");
}

TEST(CodecTest, CompactEncodingsAreBoundedAndChecked) {
  v1::Vector message;
  Eigen::VectorXd decoded;
  for (const double entry : {1, 2}) message.mutable_rank_one()->add_left(entry);
  for (const double entry : {3, 4}) message.mutable_rank_one()->add_right(entry);
  ASSERT_TRUE(Decode(message, decoded, 4).ok());
  EXPECT_EQ(decoded, (Eigen::VectorXd{{3, 4, 6, 8}}));
  EXPECT_FALSE(Decode(message, decoded, 3).ok());

  v1::SparseVector& sparse = *message.mutable_sparse();
  sparse.set_size(3);
  sparse.add_indices(2);
  sparse.add_values(7);
  EXPECT_EQ(Decode(message, decoded, 4).message(), "sets more than one encoding");
  message.clear_rank_one();
  ASSERT_TRUE(Decode(message, decoded, 4).ok());
  EXPECT_EQ(decoded, (Eigen::VectorXd{{0, 0, 7}}));
  for (const int index : {-1, 3}) {
    sparse.set_indices(0, index);
    EXPECT_FALSE(Decode(message, decoded, 4).ok());
  }
}

TEST(CodecTest, MatricesGoRowAfterRow) {
  const Eigen::MatrixXd original{{1, 2, 3}, {4, 5, 6}};
  v1::Matrix message;
  Encode(original, message);
  Eigen::VectorXd entries;
  ASSERT_TRUE(Decode(message.dense(), entries).ok());
  EXPECT_EQ(entries, Eigen::VectorXd::LinSpaced(6, 1, 6));
  Eigen::MatrixXd decoded;
  ASSERT_TRUE(Decode(message, decoded).ok());
  EXPECT_EQ(decoded, original);

  message.set_rows(-2);
  message.set_columns(-3);
  EXPECT_EQ(Decode(message, decoded).message(), "is declared as -2 by -3 but has 6 entries");
}

TEST(CodecTest, SparseMatricesAreChecked) {
  const Eigen::MatrixXd original{{1, 0, 3}, {0, 0, 0}, {0, 5, 0}};
  v1::Matrix message;
  EncodeSparse(original.sparseView(), message);
  SparseRows decoded;
  ASSERT_TRUE(DecodeSparse(message, decoded).ok());
  EXPECT_EQ(decoded.toDense(), original);

  message.set_columns(2);
  EXPECT_EQ(DecodeSparse(message, decoded).message(),
            "has the column 2 in row 0 out of order or out of range");
  message.set_rows(4);
  EXPECT_EQ(DecodeSparse(message, decoded).message(),
            "is declared as 4 by 2, which does not fit its 4 starts, 3 indices and 3 values");
}

}  // namespace
}  // namespace thalweg::codec

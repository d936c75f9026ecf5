#include "core/linalg/dense.h"

#include "core/data/parallel.h"
#include "core/linalg/lu.h"
#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

Matrix DrawMatrix(Index rows, Index columns, std::mt19937_64& random) {
  return RandomVector(rows * columns, random).reshaped(rows, columns);
}

// The sizes lie on both sides of a vector's width, a tile's and a block's.
TEST(DenseTest, ProductsMatchEigensForPartsOfMatrices) {
  std::mt19937_64 random(1);
  for (const Index rows : {0, 1, 3, 8, 13, 25, 70, 9001}) {
    for (const Index columns : {0, 1, 5, 26}) {
      const Matrix whole = DrawMatrix(rows + 2, columns, random);
      const auto a = RowsOf(whole, 1, rows);
      const Matrix b = DrawMatrix(columns, 7, random);
      const Matrix c = DrawMatrix(rows, 2, random);
      const Vector weights = c.col(0).cwiseMax(0);
      const Matrix plain = a;
      EXPECT_LE((Product(a, b) - plain * b).norm(), 1e-10);
      EXPECT_LE((CombineColumns(a, b.col(0)) - plain * b.col(0)).norm(), 1e-10);
      EXPECT_LE((TransposedProduct(a, c) - plain.transpose() * c).norm(), 1e-9);
      EXPECT_LE((DotColumns(a, weights) - plain.transpose() * weights).norm(), 1e-9);
      EXPECT_LE(
          (WeightedGram(a, weights) - plain.transpose() * Matrix(weights.asDiagonal() * plain))
              .norm(),
          1e-8);
    }
  }
}

TEST(DenseTest, LuSolvesWhereItHasToPivot) {
  std::mt19937_64 random(2);
  for (const Index n : {2, 15, 16, 17, 50, 67}) {
    Matrix a = DrawMatrix(n, n, random);
    a.diagonal().setZero();
    const Matrix x = DrawMatrix(n, 5000, random);
    const Lu lu(a);
    EXPECT_LE((lu.Solve(a * x.col(0)) - x.col(0)).norm(), 1e-9);
    EXPECT_LE((lu.SolveTransposed(a.transpose() * x.col(0)) - x.col(0)).norm(), 1e-9);
    for (const Index rows : {1, 9, 24, 41, 5000}) {
      const Matrix wanted = x.leftCols(rows).transpose();
      const Matrix found = lu.SolveRows(wanted * a.transpose());
      EXPECT_LE((found - wanted).rowwise().norm().maxCoeff(), 1e-9);
    }
  }
}

TEST(DenseTest, TheBitsDoNotDependOnTheThreads) {
  std::mt19937_64 random(3);
  const Matrix a = DrawMatrix(50'000, 20, random);
  const Vector weights = a.col(0).cwiseAbs();
  LimitThreads(1);
  const Matrix alone = WeightedGram(a, weights);
  LimitThreads(4);
  EXPECT_EQ(WeightedGram(a, weights), alone);
}

}  // namespace
}  // namespace thalweg::core

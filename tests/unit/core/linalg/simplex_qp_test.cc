#include "core/linalg/simplex_qp.h"

#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

// No vertex is lower along the gradient, by more than the solver's own accuracy.
void ExpectOptimalWeights(const Matrix& columns, const Vector& costs, const Vector& weights) {
  const Vector gradient = columns.transpose() * (columns * weights) + costs;
  const double mean = gradient.dot(weights);
  EXPECT_GE(weights.minCoeff(), 0);
  EXPECT_NEAR(weights.sum(), 1, 1e-12);
  EXPECT_LE(mean - gradient.minCoeff(), 2e-3 * std::abs(mean) + 1e-12);
  EXPECT_LE((weights.array() > 0).count(), columns.rows() + 1);
}

TEST(SimplexQpTest, FindsTheNearestPointOfASegment) {
  Vector weights{{1, 0}};
  MinimizeOnSimplex(Matrix{{-1, 3}, {1, 1}}, Vector::Zero(2), weights);
  EXPECT_LE((weights - Vector{{0.75, 0.25}}).norm(), 1e-12);
}

TEST(SimplexQpTest, SolvesFromAnyStartWithRepeatedAndDependentColumns) {
  std::mt19937_64 random(3);
  for (const Index rows : {1, 3, 20}) {
    for (const Index count : {2, 9, 60}) {
      Matrix columns = RandomVector(rows * count, random).reshaped(rows, count);
      columns.col(count - 1) = columns.col(0);
      columns.col(count / 2) = (columns.col(0) + columns.col(1)) / 2;
      const Vector costs = 0.1 * RandomVector(count, random).cwiseAbs();
      Vector from_vertex = Vector::Unit(count, 0);
      Vector from_centre = Vector::Constant(count, 1 / static_cast<double>(count));
      for (Vector* weights : {&from_vertex, &from_centre}) {
        MinimizeOnSimplex(columns, costs, *weights);
        ExpectOptimalWeights(columns, costs, *weights);
      }
    }
  }
}

TEST(SimplexQpTest, WithNoCurvatureTheCheapestColumnTakesAll) {
  Vector weights{{0.5, 0.5, 0}};
  MinimizeOnSimplex(Matrix::Zero(2, 3), Vector{{3, 2, 1}}, weights);
  EXPECT_EQ(weights, (Vector{{0, 0, 1}}));
}

}  // namespace
}  // namespace thalweg::core

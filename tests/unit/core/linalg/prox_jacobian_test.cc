#include "core/linalg/prox_jacobian.h"

#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

class FitJacobianTest : public testing::Test {
 protected:
  static constexpr Index kEntries = 40;

  FittedJacobian Fit(const Matrix& derivative, Index probes) {
    const Matrix directions = RandomVector(kEntries * probes, random_).reshaped(kEntries, probes);
    return FitJacobian(directions, derivative * directions, 1e-12);
  }

  static Matrix Dense(const ProxJacobian& face) {
    Matrix root = Matrix::Identity(kEntries, kEntries);
    face.MultiplyByRoot(root);
    return root.transpose() * root;
  }

  // The identity, except along so many orthogonal directions, where it is `kept`.
  static Matrix Pressed(Index directions, double kept) {
    Matrix derivative = Matrix::Identity(kEntries, kEntries);
    for (Index k = 0; k < directions; ++k) {
      derivative.block(2 * k, 2 * k, 2, 2).array() -= (1 - kept) / 2;
    }
    return derivative;
  }

 private:
  std::mt19937_64 random_{5};
};

TEST_F(FitJacobianTest, FourProbesShowAFaceOfTheSimplex) {
  Matrix derivative = Matrix::Zero(kEntries, kEntries);
  derivative.topLeftCorner(25, 25) = Matrix::Identity(25, 25).array() - 1.0 / 25;
  const FittedJacobian fit = Fit(derivative, 4);
  EXPECT_TRUE(fit.is_complete);
  EXPECT_EQ(fit.jacobian.free.sum(), 25);
  EXPECT_EQ(fit.jacobian.normals.cols(), 1);
  EXPECT_LE((Dense(fit.jacobian) - derivative).norm(), 1e-8);
}

TEST_F(FitJacobianTest, FourProbesShowTheSideOfABall) {
  const Matrix derivative = 0.3 * Pressed(1, 0);
  EXPECT_LE((Dense(Fit(derivative, 4).jacobian) - derivative).norm(), 1e-8);
}

TEST_F(FitJacobianTest, DirectionsThatGiveWayInPartAreBends) {
  const FittedJacobian fit = Fit(Pressed(3, 0.4), 6);
  EXPECT_EQ(fit.jacobian.bends.cols(), 3);
  EXPECT_LE((Dense(fit.jacobian) - Pressed(3, 0.4)).norm(), 1e-8);
}

TEST_F(FitJacobianTest, TooFewProbesAreKnownToBeTooFew) {
  EXPECT_FALSE(Fit(Pressed(9, 0), 8).is_complete);
  EXPECT_TRUE(Fit(Pressed(9, 0), 11).is_complete);
}

}  // namespace
}  // namespace thalweg::core

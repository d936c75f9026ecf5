#include "core/linalg/spectral.h"

#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

// Lanczos sees a repeated value only once, which the second spectrum is there to catch.
TEST(SpectralTest, ShrinkingALargeMatrixKeepsEveryValueAboveTheThreshold) {
  constexpr Index kSide = 160;
  std::mt19937_64 random(1);
  const Matrix left = Orthonormalize(RandomVector(200 * kSide, random).reshaped(200, kSide));
  const Matrix right = Orthonormalize(RandomVector(kSide * kSide, random).reshaped(kSide, kSide));
  Matrix spectra = Vector::LinSpaced(kSide, 1, 0).replicate(1, 4);
  spectra.col(0).head(4) << 9, 7, 5, 3;
  spectra.col(1).head(7).setConstant(5);
  spectra.col(2) *= 4;
  spectra.col(3).setZero();
  spectra(0, 3) = 3;
  for (const auto& values : spectra.colwise()) {
    Matrix matrix = left * values.asDiagonal() * right.transpose();
    ShrinkSingularValues([](Vector& own) { own = (own.array() - 2).max(0); }, matrix);
    const Vector expected = (values.array() - 2).max(0);
    EXPECT_LE((matrix - left * expected.asDiagonal() * right.transpose()).norm(), 1e-10);
  }
}

}  // namespace
}  // namespace thalweg::core

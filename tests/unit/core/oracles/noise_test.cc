#include "core/oracles/noise.h"

#include "gtest/gtest.h"

namespace thalweg::core {
namespace {

Sample SampleAt(double x, double value, double slope) {
  Sample sample;
  sample.x = Vector::Constant(1, x);
  sample.value = value;
  sample.gradient = Vector::Constant(1, slope);
  return sample;
}

TEST(NoiseTest, SinglePrecisionIsDeclaredOrSeenMoreThanOnce) {
  EXPECT_EQ(Noise(/*declared_float32=*/true).precision(), kFloatEpsilon);
  Noise noise(/*declared_float32=*/false);
  noise.Observe(SampleAt(0, 0.1F, 0.3F));
  EXPECT_EQ(noise.precision(), kEpsilon);
  noise.Observe(SampleAt(1, 0.7F, 0.9F));
  EXPECT_EQ(noise.precision(), kFloatEpsilon);
}

TEST(NoiseTest, OneAnswerInDoublePrecisionSettlesIt) {
  Noise noise(/*declared_float32=*/false);
  for (const double slope : {1.0, 2.0, 0.1, 3.0, 4.0}) noise.Observe(SampleAt(0, 1, slope));
  EXPECT_EQ(noise.precision(), kEpsilon);
}

TEST(NoiseTest, ASlightMissIsLearnedAndALargeOneIsNot) {
  const Sample from = SampleAt(0, 1.1, -0.1);
  const Sample to = SampleAt(1e-3, 1.1, -0.099);
  Noise noise(/*declared_float32=*/false);
  noise.Observe(from);
  EXPECT_FALSE(noise.Excuse(1e-2, from, to));
  EXPECT_LT(noise.InValues(from, to), 1e-13);
  EXPECT_TRUE(noise.Excuse(1e-8, from, to));
  EXPECT_GE(noise.InValues(from, to), 1e-8);
}

TEST(NoiseTest, TheErrorOfDifferencesFallsOnTheEntriesInTheirShares) {
  Noise noise(/*declared_float32=*/false);
  Sample at;
  at.x = Vector::Zero(2);
  at.gradient_error = 10;
  noise.ShareGradientError(Vector{{3, 4}});
  EXPECT_TRUE(noise.InGradient(at).isApprox(Vector{{6, 8}}));
}

}  // namespace
}  // namespace thalweg::core

#include "core/sets/active_set_projection.h"

#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

// The rows mostly contradict each other, so many have to be violated.
TEST(ActiveSetProjectionTest, WithCapsItMeetsTheConditionsForAMinimum) {
  std::mt19937_64 random(4);
  for (int trial = 0; trial < 200; ++trial) {
    Inequalities rows{RandomVector(48, random).reshaped(4, 12), RandomVector(12, random)};
    NormalizeRows(rows);
    const Vector v = 3 * RandomVector(4, random);
    const Vector caps = 2 * RandomVector(12, random).cwiseAbs();
    ActiveSetProjection projection(rows, v, caps);
    ASSERT_TRUE(projection.Run());
    const Vector forces = projection.Multipliers();
    const Vector excess = rows.normals.transpose() * projection.x() - rows.offsets;
    EXPECT_LE((projection.x() - v + rows.normals * forces).norm(), 1e-9);
    EXPECT_LE(((forces + excess).cwiseMax(0).cwiseMin(caps) - forces).norm(), 1e-9);
  }
}

}  // namespace
}  // namespace thalweg::core

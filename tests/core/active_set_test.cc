#include "core/methods/active_set.h"

#include "gtest/gtest.h"
#include "tests/core/in_process.h"

namespace thalweg::core {
namespace {

TEST(ActiveSetTest, AtomsAreDistinctAndLeaveWithTheirWeight) {
  ActiveSet atoms;
  atoms.Reset(Vector{{1, 0}});
  EXPECT_EQ(atoms.Include(Vector{{0, 1}}), 1);
  EXPECT_EQ(atoms.Include(Vector{{1, 0}}), 0);
  atoms.MoveWeights(Vector{{0, 1}}, 0.25);
  EXPECT_EQ(atoms.weights(), (Vector{{0.75, 0.25}}));
  atoms.MoveWeights(Vector{{0, 1}}, 1);
  EXPECT_EQ(atoms.Dot(Vector{{3, 5}}), Vector::Constant(1, 5));
}

TEST(ActiveSetTest, ABoundThatAllAtomsShareIsMetExactly) {
  std::mt19937_64 random(1);
  ActiveSet atoms;
  atoms.Reset(Vector{{0.1, 0}});
  for (int i = 1; i < 7; ++i) atoms.Include(Vector{{0.1, 1.0 * i}});
  for (int trial = 0; trial < 100; ++trial) {
    Vector point;
    atoms.Combine(RandomVector(7, random).cwiseAbs(), point);
    EXPECT_EQ(point[0], 0.1);
  }
}

TEST(ActiveSetTest, MergingBoundsTheSizeAndKeepsThePoint) {
  std::mt19937_64 random(2);
  ActiveSet atoms;
  atoms.Reset(RandomVector(3, random));
  while (atoms.size() < 5000) atoms.Include(RandomVector(3, random));
  const Vector weights = RandomVector(5000, random).cwiseAbs();
  Vector before;
  Vector after;
  atoms.Combine(weights, before);
  atoms.MoveWeights(weights / weights.sum(), 1);
  atoms.Combine(atoms.weights(), after);
  EXPECT_EQ(atoms.size(), 2501);
  EXPECT_LE((after - before).norm(), 1e-14);
}

}  // namespace
}  // namespace thalweg::core

#include "core/methods/frank_wolfe/active_set.h"

#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

TEST(ActiveSetTest, AtomsAreDistinctAndLeaveWithTheirWeight) {
  ActiveSet atoms;
  atoms.Reset(Vector{{1, 0}}, {2});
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
  atoms.Reset(Vector{{0.1, 0}}, {2});
  for (int i = 1; i < 7; ++i) atoms.Include(Vector{{0.1, 1.0 * i}});
  for (int trial = 0; trial < 100; ++trial) {
    Vector point;
    atoms.Combine(RandomVector(7, random).cwiseAbs(), point);
    EXPECT_EQ(point[0], 0.1);
  }
}

TEST(ActiveSetTest, AMatrixOfRankOneIsKeptAsItsFactors) {
  std::mt19937_64 random(3);
  const Shape shape{35, 5};
  Vector point;
  shape.Transposed(point) = RandomVector(7, random) * RandomVector(5, random).transpose();
  const Atom atom(point, shape);
  const Vector other = RandomVector(35, random);
  Vector written;
  atom.WriteTo(35, written);
  EXPECT_EQ(atom.stored(), 12);
  EXPECT_LE((written - point).norm(), 1e-14);
  EXPECT_NEAR(atom.Dot(other), point.dot(other), 1e-13);
  EXPECT_NEAR(atom.Dot(atom, written), point.squaredNorm(), 1e-12);
  EXPECT_EQ(Atom(other, shape).stored(), 35);
}

TEST(ActiveSetTest, FewVariablesNeedFewAtomsInAnyUnits) {
  std::mt19937_64 random(3);
  const Vector units{{1e-9, 1, 1e9, 1, 1, 1, 1, 1}};
  const auto corner = [&] {
    return units.cwiseProduct(RandomVector(8, random).cwiseSign()).eval();
  };
  ActiveSet atoms;
  atoms.Reset(corner(), {8});
  while (atoms.size() < 200) atoms.Include(corner());
  const Vector weights = (8 * RandomVector(200, random)).array().exp();
  Vector before;
  Vector after;
  atoms.Combine(weights, before);
  atoms.MoveWeights(weights / weights.sum(), 1);
  atoms.Combine(atoms.weights(), after);
  EXPECT_LE(atoms.size(), 9);
  EXPECT_LE((after - before).cwiseQuotient(units).norm(), 1e-13);
  for (Index i = 0; i < atoms.size(); ++i) EXPECT_EQ(atoms[i].entries().cwiseAbs(), units);
}

TEST(ActiveSetTest, MergingBoundsTheSizeAndKeepsThePoint) {
  std::mt19937_64 random(2);
  ActiveSet atoms;
  atoms.Reset(RandomVector(501, random), {501});
  while (atoms.size() < 5000) atoms.Include(RandomVector(501, random));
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

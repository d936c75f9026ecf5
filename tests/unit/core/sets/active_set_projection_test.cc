#include "core/sets/active_set_projection.h"

#include "core/sets/catalogue.h"
#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

// The rows mostly contradict each other, so many have to be violated.
TEST(ActiveSetProjectionTest, WithCapsItMeetsTheConditionsForAMinimum) {
  std::mt19937_64 random(4);
  for (int trial = 0; trial < 200; ++trial) {
    Inequalities rows{RandomVector(48, random).reshaped(4, 12), RandomVector(12, random)};
    rows.Normalize();
    const Vector v = 3 * RandomVector(4, random);
    const Vector caps = 2 * RandomVector(12, random).cwiseAbs();
    const Faces faces(rows);
    ActiveSetProjection projection(faces, v, caps);
    ASSERT_TRUE(projection.Run());
    const Vector forces = projection.Multipliers();
    const Vector excess = rows.normals.transpose() * projection.x() - rows.offsets;
    EXPECT_LE((projection.x() - v + rows.normals * forces).norm(), 1e-9);
    EXPECT_LE(((forces + excess).cwiseMax(0).cwiseMin(caps) - forces).norm(), 1e-9);
  }
}

// More rows meet at the origin than there are variables, and two of them are one equality.
Faces Corner(std::mt19937_64& random) {
  Inequalities rows{-RandomVector(60, random).cwiseAbs().reshaped(6, 10), Vector::Zero(10)};
  rows.normals.row(0) = RandomVector(10, random);
  rows.AppendBounds(Vector::Zero(6), Vector::Ones(6));
  const Vector equation = RandomVector(6, random);
  rows.normals.conservativeResize(Eigen::NoChange, rows.normals.cols() + 2);
  rows.normals.rightCols(2) << equation, -equation;
  rows.offsets.conservativeResizeLike(Vector::Zero(rows.normals.cols()));
  rows.Normalize();
  Faces faces(rows);
  faces.FindEqualities();
  return faces;
}

TEST(ActiveSetProjectionTest, AGuessChangesTheResultOnlyByRounding) {
  std::mt19937_64 random(5);
  const Vector origin = Vector::Zero(6);
  for (int trial = 0; trial < 300; ++trial) {
    const Faces faces = Corner(random);
    const Vector v = 2 * RandomVector(6, random);
    ActiveSetProjection cold(faces, v);
    ActiveSetProjection warm(faces, v);
    ASSERT_TRUE(cold.Run());
    ASSERT_TRUE(warm.Run(faces.Touching(&origin)));
    EXPECT_LE((warm.x() - cold.x()).norm(), 1e-11);
  }
}

TEST(ActiveSetProjectionTest, InAnotherNormItIsTheProjectionInOtherVariables) {
  std::mt19937_64 random(6);
  const Vector origin = Vector::Zero(6);
  for (int trial = 0; trial < 300; ++trial) {
    const Faces faces = Corner(random);
    const Matrix root = RandomVector(36, random).reshaped(6, 6) + 4 * Matrix::Identity(6, 6);
    const Vector y = RandomVector(6, random);
    ActiveSetProjection step(faces, origin, root, root * y);
    ASSERT_TRUE(step.Run(faces.Touching(&origin)));

    Inequalities seen{root.transpose() * faces.system().normals, faces.system().offsets};
    seen.Normalize();
    const Faces other(seen);
    ActiveSetProjection plain(other, y);
    ASSERT_TRUE(plain.Run());
    EXPECT_LE((step.x() - root * plain.x()).norm(), 1e-9);
  }
}

}  // namespace
}  // namespace thalweg::core

#include <cmath>
#include <functional>
#include <string>

#include "core/penalties/l1.h"
#include "core/sets/box.h"
#include "core/sets/l1_ball.h"
#include "core/sets/l2_ball.h"
#include "core/sets/simplex.h"
#include "gtest/gtest.h"
#include "tests/core/in_process.h"

namespace thalweg::core {
namespace {

struct SetCase {
  std::string name;
  std::function<SetOrError(Index n, double size)> make;
  // How far a point is outside the set of size 1, worked out without the set's own code.
  std::function<double(const Vector&)> violation;
};

Vector One(double value) { return Vector::Constant(1, value); }

std::vector<SetCase> AllSets() {
  return {
      {"Box", [](Index n, double size) { return MakeBox(n, One(-size), One(size / 2)); },
       [](const Vector& x) { return std::max(-1 - x.minCoeff(), x.maxCoeff() - 0.5); }},
      {"L2Ball", [](Index n, double size) { return MakeL2Ball(n, size, One(size / 4)); },
       [](const Vector& x) { return (x.array() - 0.25).matrix().norm() - 1; }},
      {"L1Ball", [](Index, double size) { return MakeL1Ball(size); },
       [](const Vector& x) { return x.lpNorm<1>() - 1; }},
      {"Simplex", [](Index, double size) { return MakeSimplex(size); },
       [](const Vector& x) { return std::max(-x.minCoeff(), std::abs(x.sum() - 1)); }},
  };
}

class SetTest : public testing::TestWithParam<SetCase> {
 protected:
  // Every third one is rounded, for ties and zeros.
  Vector Draw(Index n) {
    const Vector v = RandomVector(n, random_);
    return ++draws_ % 3 == 0 ? Vector(v.array().round()) : v;
  }

 private:
  std::mt19937_64 random_{1};
  int draws_ = 0;
};

TEST_P(SetTest, ProjectionAndLinearOracleAreOptimal) {
  for (const Index n : {1, 2, 7, 200}) {
    for (const double size : {1e-150, 1.0, 1e150}) {
      const std::unique_ptr<Set> set = GetParam().make(n, size).value();
      const auto project = [&](const Vector& v) {
        Vector projection;
        set->Project(v * size, projection);
        return Vector(projection / size);
      };
      for (int trial = 0; trial < 30; ++trial) {
        SCOPED_TRACE(testing::Message() << "n " << n << ", size " << size << ", trial " << trial);
        const Vector v = Draw(n);
        const Vector w = Draw(n);
        const Vector p = project(v);
        const Vector q = project(w);
        Vector vertex;
        set->MinimizeLinear(v * size, vertex);
        vertex /= size;

        EXPECT_LE(GetParam().violation(p), 1e-14);
        EXPECT_LE((project(p) - p).norm(), 1e-14);
        EXPECT_LE((p - q).norm(), (v - w).norm() + 1e-14);
        EXPECT_LE((v - p).dot(q - p), 1e-13);
        EXPECT_LE(GetParam().violation(vertex), 1e-14);
        EXPECT_LE(v.dot(vertex), v.dot(project(-100 * v)) + 1e-12);
      }
    }
  }
}

TEST_P(SetTest, DerivativeMatchesDifferences) {
  std::mt19937_64 random(2);
  const std::unique_ptr<Set> set = GetParam().make(6, 1).value();
  for (int trial = 0; trial < 40; ++trial) {
    const Vector v = RandomVector(6, random) * (trial % 2 == 0 ? 1 : 0.1);
    Vector direction = RandomVector(6, random);
    Vector here;
    Vector there;
    set->Project(v, here);
    set->Project(v + 1e-7 * direction, there);
    ProxJacobian jacobian;
    jacobian.SetIdentity(6);
    set->Differentiate(v, here, jacobian);
    jacobian.ProjectOntoFace(direction);
    EXPECT_LE((jacobian.scale * direction - (there - here) / 1e-7).norm(), 1e-5);
  }
}

INSTANTIATE_TEST_SUITE_P(All, SetTest, testing::ValuesIn(AllSets()),
                         [](const auto& tested) { return tested.param.name; });

TEST(SimplexTest, ManySmallEntriesBesideALargeOneKeepTheSum) {
  std::mt19937_64 random(3);
  Vector v = 1e-7 * RandomVector(1'000'000, random).cwiseAbs();
  v[0] = 0.9;
  ProjectOntoSimplex(1, v);
  EXPECT_NEAR(static_cast<double>(v.cast<long double>().sum()), 1, 1e-13);
  EXPECT_GT(v.minCoeff(), 0);
}

TEST(L1Test, ProxShrinksEachEntryByItsWeight) {
  const std::unique_ptr<Penalty> l1 = MakeL1(4, Vector{{1, 1, 0, 2}}).value();
  Vector z;
  l1->Prox(Vector{{3, -0.5, 0.25, -3}}, 0.5, z);
  EXPECT_EQ(z, (Vector{{2.5, 0, 0.25, -2}}));
  EXPECT_EQ(l1->Value(z), 6.5);
}

}  // namespace
}  // namespace thalweg::core

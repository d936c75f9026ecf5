#include "core/linalg/bfgs_model.h"

#include <deque>
#include <utility>

#include "gtest/gtest.h"
#include "tests/core/in_process.h"

namespace thalweg::core {
namespace {

constexpr Index kSize = 6;
constexpr std::size_t kCapacity = 34;  // for this size

// Feeds the model pairs from changing Hessians, and returns B by the dense BFGS recursion.
Matrix Train(BfgsModel& model, int updates, double unit, std::mt19937_64& random) {
  std::deque<std::pair<Vector, Vector>> pairs;
  model.Reset(kSize, unit);
  for (int i = 0; i < updates; ++i) {
    const Vector step = RandomVector(kSize, random);
    const Vector change = RandomDefinite(kSize, 0.5, 4, random) * step;
    model.Update(step, unit * change, 0);
    pairs.emplace_back(step, change);
    if (pairs.size() > kCapacity) pairs.pop_front();
  }
  const double scale = model.scale() / unit;
  Matrix b = scale * Matrix::Identity(kSize, kSize);
  for (const auto& [step, change] : pairs) {
    const Vector image = b * step;
    b += change * change.transpose() / change.dot(step) -
         image * image.transpose() / image.dot(step);
  }
  return b / scale;
}

TEST(BfgsModelTest, MatchesTheDenseRecursion) {
  std::mt19937_64 random(1);
  for (const int updates : {0, 1, 4, 50}) {
    for (const double unit : {1e-200, 1.0, 1e200}) {
      BfgsModel model;
      const Matrix b = Train(model, updates, unit, random);
      const Vector v = RandomVector(kSize, random);
      Vector product;
      model.Multiply(v, product);
      EXPECT_LE((product - b * v).norm(), 1e-11) << updates << " updates";
      model.Solve(product);
      EXPECT_LE((product - v).norm(), 1e-11) << updates << " updates";
    }
  }
}

TEST(BfgsModelTest, SolvesOnFaces) {
  std::mt19937_64 random(2);
  BfgsModel model;
  const Matrix b = Train(model, 9, 1, random);
  for (const Vector& free : {Vector{{1, 0, 0, 1, 0, 0}}, Vector{{1, 1, 0, 1, 1, 1}}}) {
    for (const double scale : {1.0, 0.3}) {
      const ProxJacobian face{free, RandomVector(kSize, random).cwiseProduct(free).normalized(),
                              scale};
      Vector rhs = RandomVector(kSize, random);
      face.ProjectOntoFace(rhs);
      Vector solution = rhs;
      model.SolveOnFace(face, solution);
      Vector image = b * solution;
      face.ProjectOntoFace(image);
      EXPECT_LE((image + (1 / scale - 1) * solution - rhs).norm(), 1e-12);
    }
  }
}

TEST(BfgsModelTest, NegativeCurvatureIsReplaced) {
  BfgsModel model;
  model.Reset(2, 1);
  const Vector step{{3, 4}};
  model.Update(step, -step, 0.2);
  Vector product;
  model.Multiply(step, product);
  EXPECT_LE((model.scale() * product - 0.2 * step).norm(), 1e-15);
}

}  // namespace
}  // namespace thalweg::core

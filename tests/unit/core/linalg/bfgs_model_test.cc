#include "core/linalg/bfgs_model.h"

#include <array>
#include <cmath>
#include <deque>
#include <utility>

#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

constexpr Index kSize = 6;
constexpr std::size_t kCapacity = 34;  // for this size
constexpr int kSweeps = 16;

using Base = BfgsModel::Base;
using Pair = std::pair<Vector, Vector>;

void UpdateDensely(Matrix& b, const Pair& pair) {
  const auto& [step, change] = pair;
  const Vector image = b * step;
  b += change * change.transpose() / change.dot(step) - image * image.transpose() / image.dot(step);
}

// Feeds the model pairs from a Hessian that wavers, and returns B by the dense BFGS recursion.
Matrix Train(BfgsModel& model, int updates, double unit, std::mt19937_64& random) {
  std::deque<Pair> pairs;
  const Matrix hessian = RandomDefinite(kSize, 0.5, 4, random);
  model.Reset(kSize, unit);
  for (int i = 0; i < updates; ++i) {
    const Vector step = RandomVector(kSize, random);
    const Vector change = (hessian + RandomDefinite(kSize, 0.01, 0.3, random)) * step;
    model.Update(step, unit * change, 0);
    pairs.emplace_back(step, change);
    if (pairs.size() > kCapacity) pairs.pop_front();
  }
  const double scale = model.scale() / unit;
  Matrix b = (scale * model.units().cwiseAbs2()).asDiagonal();
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (const Pair& pair : pairs) UpdateDensely(b, pair);
  }
  return b / scale;
}

TEST(BfgsModelTest, MatchesTheDenseRecursion) {
  std::mt19937_64 random(1);
  for (const int updates : {0, 1, 4, 50}) {
    for (const double unit : {1e-200, 1.0, 1e200}) {
      BfgsModel model(Base::kDiagonal);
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
  BfgsModel model(Base::kDiagonal);
  const Matrix b = Train(model, 9, 1, random);
  for (const Vector& free : {Vector{{1, 0, 0, 1, 0, 0}}, Vector{{1, 1, 0, 1, 1, 1}}}) {
    for (const double scale : {1.0, 0.3}) {
      const ProxJacobian face{free, RandomVector(kSize, random).cwiseProduct(free).normalized(),
                              Vector::Constant(kSize, scale)};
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

TEST(BfgsModelTest, APairThatLaterOnesContradictIsUsedOnce) {
  const Pair stale{Vector{{1, 0, 0}}, Vector{{1, 9, 0}}};
  const std::array<Pair, 2> fresh{
      {{Vector{{0, 1, 0}}, Vector{{0, 2, 1}}}, {Vector{{0, 1, 1}}, Vector{{0, 3, 4}}}}};
  BfgsModel model(Base::kIdentity);
  model.Reset(3, 1);
  for (const Pair& pair : {stale, fresh[0], fresh[1]}) model.Update(pair.first, pair.second, 0);
  Matrix b = model.scale() * Matrix::Identity(3, 3);
  UpdateDensely(b, stale);
  for (int i = 0; i < 2 * kSweeps; ++i) UpdateDensely(b, fresh[i % 2]);
  Vector product;
  model.Multiply(Vector::Ones(3), product);
  EXPECT_LE((model.scale() * product - b.rowwise().sum()).norm(), 1e-11);
}

TEST(BfgsModelTest, TheUnitsEvenOutADiagonalHessian) {
  std::mt19937_64 random(3);
  const Vector curvature = Eigen::ArrayXd::LinSpaced(400, 0, std::log(100)).exp();
  BfgsModel model(Base::kDiagonal);
  model.Reset(curvature.size(), 1);
  for (int i = 0; i < 32; ++i) {
    const Vector step = RandomVector(curvature.size(), random);
    model.Update(step, curvature.cwiseProduct(step), 0);
  }
  const Vector left = curvature.cwiseQuotient(model.units().cwiseAbs2());
  EXPECT_LE(left.maxCoeff() / left.minCoeff(), 10);
}

TEST(BfgsModelTest, ACheckpointWithoutUnitsLoads) {
  std::mt19937_64 random(4);
  BfgsModel saved(Base::kIdentity);
  const Matrix b = Train(saved, 4, 1, random);
  Checkpoint checkpoint;
  Archive saving = Archive::Saving(checkpoint);
  saved.Visit(saving);
  ASSERT_EQ(checkpoint.erase("units"), 1U);

  BfgsModel loaded(Base::kDiagonal);
  Archive loading = Archive::Loading(checkpoint);
  loaded.Visit(loading);
  ASSERT_TRUE(loading.status().ok());
  Vector product;
  loaded.Multiply(Vector::Ones(kSize), product);
  EXPECT_LE((product - b.rowwise().sum()).norm(), 1e-11);
}

TEST(BfgsModelTest, NegativeCurvatureIsReplaced) {
  BfgsModel model(Base::kDiagonal);
  model.Reset(2, 1);
  const Vector step{{3, 4}};
  model.Update(step, -step, 0.2);
  Vector product;
  model.Multiply(step, product);
  EXPECT_LE((model.scale() * product - 0.2 * step).norm(), 1e-15);
}

}  // namespace
}  // namespace thalweg::core

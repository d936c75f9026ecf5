#include <cmath>
#include <functional>
#include <memory>
#include <vector>

#include "core/data/dense_data.h"
#include "core/data/sparse_data.h"
#include "core/objectives/completion.h"
#include "core/objectives/fit.h"
#include "core/objectives/quadratic.h"
#include "core/objectives/sum.h"
#include "core/penalties/catalogue.h"
#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

using LossKind = Loss::Kind;

// About half of the entries are 0.
Matrix RandomData(Index rows, Index columns) {
  std::mt19937_64 random(rows);
  return RandomVector(rows * columns, random).cwiseMax(0).reshaped(rows, columns);
}

Vector Random(Index size) {
  std::mt19937_64 random(size + 1);
  return RandomVector(size, random);
}

CompressedRows Compress(const Matrix& a) {
  std::vector<int> starts{0};
  std::vector<int> indices;
  std::vector<double> values;
  for (Index i = 0; i < a.rows(); ++i) {
    for (int j = 0; j < a.cols(); ++j) {
      if (a(i, j) == 0) continue;
      indices.push_back(j);
      values.push_back(a(i, j));
    }
    starts.push_back(static_cast<int>(indices.size()));
  }
  return {a.rows(), a.cols(), SharedArray<int>::Own(starts), SharedArray<int>::Own(indices),
          SharedArray<double>::Own(values)};
}

DataPointer MakeData(const Matrix& a, bool sparse) {
  if (sparse) return MakeSparseData(Compress(a));
  const Vector entries = a.reshaped<Eigen::RowMajor>();
  return MakeDenseData(a.rows(), a.cols(), SharedArray<double>::Own(entries)).value();
}

// With an intercept.
std::unique_ptr<Objective> MakeFit(LossKind kind, Index rows, Index columns, bool sparse) {
  Loss loss =
      Loss::Make(kind, rows, Random(rows).cwiseSign(), Random(rows).cwiseAbs(), 0.5).value();
  return Fit::Make(MakeData(RandomData(rows, columns), sparse), std::move(loss), true).value();
}

// The sizes leave every remainder of vectors, tiles, runs and parts.
TEST(DataMatrixTest, ProductsAreThoseOfEigen) {
  for (const auto& [rows, columns] : {std::pair{1, 1}, {7, 3}, {261, 37}, {2003, 301}, {9, 2111}}) {
    for (const bool sparse : {false, true}) {
      SCOPED_TRACE(testing::Message() << rows << " by " << columns << ", sparse " << sparse);
      const Matrix a = RandomData(rows, columns);
      const DataPointer data = MakeData(a, sparse);
      const Vector x = Random(columns);
      const Vector w = Random(rows).cwiseAbs();
      EXPECT_TRUE(data->Multiply(x).isApprox(a * x));
      EXPECT_TRUE(data->MultiplyTransposed(w).isApprox(a.transpose() * w));
      EXPECT_TRUE(data->ColumnSquares(w).isApprox(a.cwiseAbs2().transpose() * w));

      Vector sum(columns);
      const auto weigh = [&](Index first, DataMatrix::Out z) {
        z.array() *= w.segment(first, z.size()).array();
        return static_cast<double>(z.size());
      };
      EXPECT_EQ(data->Sweep(x, weigh, sum).value, rows);
      EXPECT_TRUE(sum.isApprox(a.transpose() * w.cwiseProduct(a * x)));

      std::vector<int> even;
      for (int j = 0; j < columns; j += 2) even.push_back(j);
      const Matrix chosen = a(Eigen::all, std::span<const int>(even));
      const Vector centers = chosen.transpose() * w / w.sum();
      const Matrix centered = chosen.rowwise() - centers.transpose();
      const Matrix gram = centered.transpose() * w.asDiagonal() * centered;
      EXPECT_LE((data->Gram(even, w, centers) - gram).norm(), 1e-12 * (1 + gram.norm()));
      const auto selected = data->Select(even, w);
      for (Index k = 0; k < chosen.cols(); ++k) {
        EXPECT_NEAR(selected->Dot(k, w), chosen.col(k).dot(w.cwiseAbs2()), 1e-10);
      }
    }
  }
}

TEST(LossTest, TheLogisticLossKeepsItsDigitsAtAnyMargin) {
  const Loss loss = Loss::Make(LossKind::kLogistic, 1, Vector::Ones(1), {}, 1).value();
  for (const double margin : {-1e300, -800.0, -30.0, -1e-9, 0.0, 0.7, 30.0, 600.0}) {
    Vector z = Vector::Constant(1, margin);
    const double value = std::max(-margin, 0.0) + std::log1p(std::exp(-std::abs(margin)));
    EXPECT_NEAR(loss.Differentiate(0, z) / value, 1, 1e-14) << margin;
    EXPECT_NEAR(z[0] * (1 + std::exp(margin)), -1, 1e-14) << margin;
  }
  Vector z = Vector::Constant(1, kNaN);
  EXPECT_TRUE(std::isnan(loss.Differentiate(0, z)));
}

std::vector<std::unique_ptr<Objective>> AllModels() {
  std::vector<std::unique_ptr<Objective>> models;
  for (const LossKind kind : {LossKind::kSquared, LossKind::kAbsolute, LossKind::kHuber,
                              LossKind::kLogistic, LossKind::kHinge}) {
    for (const bool sparse : {false, true}) models.push_back(MakeFit(kind, 19, 11, sparse));
  }
  models.push_back(std::make_unique<Completion>(Compress(RandomData(3, 4))));
  std::vector<Term> terms;
  terms.push_back({2, MakeQuadratic(12, Compress(RandomData(12, 12)), Random(12), 1).value()});
  terms.push_back({3, MakeFit(LossKind::kLogistic, 19, 11, false)});
  terms.push_back({4, MakeLinear(Random(12), 1).value()});
  models.push_back(MakeSum(std::move(terms)));
  return models;
}

TEST(ModelsTest, EveryOracleAgreesWithTheValues) {
  constexpr double kStep = 1e-6;
  const Vector x = Random(12) / 3;
  for (const auto& model : AllModels()) {
    const Objective::Traits traits = model->traits();
    const auto evaluate = [&](const Vector& at) {
      Vector gradient(12);
      const double value = model->Evaluate(at, gradient);
      return std::pair(value, gradient);
    };
    const Vector gradient = evaluate(x).second;
    Vector result;
    model->Partials(x, AllIndices(12), result);
    EXPECT_TRUE(result.isApprox(gradient));
    model->ComponentGradient(x, AllIndices(traits.components), result);
    EXPECT_TRUE(result.isApprox(gradient));

    const auto cursor = model->MakeCursor(Vector::Zero(12));
    for (Index i = 0; i < 12; ++i) cursor->Move(i, x[i]);
    if (traits.hessian) model->Hessian(x, result);
    for (Index i = 0; i < 12; ++i) {
      const auto [up, slope_up] = evaluate(x + kStep * Vector::Unit(12, i));
      const auto [down, slope_down] = evaluate(x - kStep * Vector::Unit(12, i));
      EXPECT_NEAR((up - down) / (2 * kStep), gradient[i], 1e-7);
      EXPECT_NEAR(cursor->Partial(i), gradient[i], 1e-13);
      if (traits.nonsmooth) continue;
      const Vector column = (slope_up - slope_down) / (2 * kStep);
      EXPECT_TRUE(!traits.hessian || result.segment(12 * i, 12).isApprox(column, 1e-7));
      EXPECT_LE(column[i], model->CoordinateSmoothness()[i] + 1e-7);
      EXPECT_LE(column.norm(), model->Measure().smoothness + 1e-7);
    }
    EXPECT_LE(gradient.norm(), model->Measure().lipschitz);
  }
}

void ExpectCheckpointsChangeNoBit(const Problem& problem, const Options& options) {
  std::unique_ptr<Solver> solver = Solver::Create(problem, options).value();
  Trace trace;
  while (TraceStep(*solver, trace, {}, Clock::time_point::min())) {
    const Checkpoint checkpoint = solver->Save();
    solver = Solver::Create(problem, options).value();
    ASSERT_TRUE(solver->Restore(checkpoint).ok());
  }
  EXPECT_GE(trace.points.size(), 3U);
  EXPECT_TRUE(trace == Solve(problem, options));
}

TEST(ModelsTest, NewtonGoesOnFromACheckpointWithTheSameBits) {
  for (const LossKind kind :
       {LossKind::kSquared, LossKind::kHuber, LossKind::kLogistic, LossKind::kHinge}) {
    Problem problem;
    problem.objective = MakeFit(kind, 200, 500, kind == LossKind::kHuber);
    problem.x0.setZero(501);
    problem.penalty = SpareLastEntry(MakeL1(500, Vector::Constant(1, 0.003)).value());
    Options options;
    options.method = Newton();
    ExpectCheckpointsChangeNoBit(problem, options);
  }
}

TEST(ModelsTest, SoDoesFrankWolfeOnFactors) {
  Problem problem;
  problem.objective = std::make_shared<Completion>(Compress(RandomData(5, 40)));
  problem.rows = 5;
  problem.factored = std::make_shared<Factored>(Factored{10, {}});
  Options options;
  options.stopping.max_iterations = 30;
  ExpectCheckpointsChangeNoBit(problem, options);
}

}  // namespace
}  // namespace thalweg::core

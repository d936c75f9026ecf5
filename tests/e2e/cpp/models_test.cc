// Every built-in model is reachable from C++, dense and sparse.

#include <cmath>

#include "gtest/gtest.h"
#include "thalweg/thalweg.h"

namespace thalweg {
namespace {

class ModelsTest : public testing::Test {
 protected:
  Options With(Options options) const {
    options.server = server_.address();
    return options;
  }

  Result Solve(const Objective& fun, const Options& options = {}) const {
    const Result result = Minimize(fun, {}, With(options)).value();
    EXPECT_EQ(result.status, StopReason::kConverged) << result.message;
    return result;
  }

 private:
  PrivateServer server_ = PrivateServer::Start().value();
};

TEST_F(ModelsTest, EachLossFindsItsKindOfCenter) {
  const Matrix ones = Matrix::Ones(3, 1);
  const Vector y{{0, 1, 11}};
  const Vector labels{{2, 1, 1}};
  for (const DataMatrix& a : {DataMatrix(ones), DataMatrix(ones.sparseView())}) {
    EXPECT_NEAR(Solve(LeastSquares{a, y}).x[0], 4, 1e-6);
    EXPECT_NEAR(Solve(LeastSquares{a, y, Vector{{1, 3, 0}}}).x[0], 0.75, 1e-6);
    EXPECT_NEAR(Solve(Absolute{a, y}).x[0], 1, 1e-5);
    EXPECT_NEAR(Solve(Huber{.a = a, .y = y, .delta = 2}, {.tol = 1e-8}).x[0], 1.5, 1e-6);
    EXPECT_NEAR(Solve(Logistic{a, labels}).x[0], -std::log(2), 1e-6);
    EXPECT_NEAR(Solve(Hinge{a, labels}).x[0], -1, 1e-5);
  }
}

TEST_F(ModelsTest, LargeDataIsUploaded) {
  const Matrix a = Matrix::Random(70'000, 4);
  const Vector truth{{1, -2, 0, 3, 5}};
  const Vector y = (a * truth.head(4)).array() + truth[4];
  for (const DataMatrix& data : {DataMatrix(a), DataMatrix(a.sparseView()), DataMatrix(a)}) {
    EXPECT_TRUE(Solve(LeastSquares{.a = data, .y = y, .intercept = true}).x.isApprox(truth, 1e-9));
  }
}

TEST_F(ModelsTest, ASumOfModelsAndAFunction) {
  const Function own = [](const Vector& x, Vector& gradient) {
    gradient = x;
    return x.squaredNorm() / 2;
  };
  const Matrix identity = Matrix::Identity(2, 2);
  const Sum sum{{{SparseQuadratic{identity.sparseView()}}, {Linear{Vector{{-4, 8}}}}, {own, 3}}};
  EXPECT_TRUE(Solve(sum).x.isApprox(Vector{{1, -2}}, 1e-6));
}

TEST_F(ModelsTest, APath) {
  const LeastSquares model{Matrix::Identity(2, 2), Vector{{4, 2}}};
  const auto path = MinimizePath(model, {}, {.count = 2, .ratio = 0.25}, With({.penalty = L1()}));
  ASSERT_EQ(path.value().size(), 2U);
  EXPECT_NEAR(path->front().penalty_scale, 2, 1e-9);
  EXPECT_TRUE(path->front().x.isZero());
  EXPECT_TRUE(path->back().x.isApprox(Vector{{3, 1}}, 1e-6));
}

// Fitted to either half, x is that half's mean less the scale, and no less than 0.
TEST_F(ModelsTest, CrossValidationChoosesTheScale) {
  const LeastSquares model{Matrix::Ones(4, 1), Vector{{2, 2, 4, 4}}};
  const Path path = {.scales = {10, 0.5}, .folds = 2};
  const Result result = MinimizePath(model, {}, path, With({.penalty = L1()})).value().at(0);
  EXPECT_EQ(result.penalty_scale, 0.5);
  EXPECT_NEAR(result.x[0], 2.5, 1e-6);
  const Matrix errors = result.cross_validation.value_or(CrossValidation()).errors;
  ASSERT_EQ(errors.size(), 4);
  EXPECT_TRUE(errors.isApprox(Matrix{{2, 1.125}, {8, 3.125}}, 1e-6));
}

TEST_F(ModelsTest, ALargeCompletionComesAsFactorsAndGoesOnFromThem) {
  SparseMatrix observed(5000, 4000);
  observed.insert(7, 9) = 3;
  const Options options = {.constraint = NuclearBall{2}};
  const Result result = Solve(MatrixCompletion{observed}, options);
  EXPECT_EQ(result.x.size(), 0);
  EXPECT_NEAR(result.factors.left.row(7).dot(result.factors.right.row(9)), 2, 1e-9);
  EXPECT_EQ(Solve(MatrixCompletion{observed, result.factors}, options).nit, 0);
}

}  // namespace
}  // namespace thalweg

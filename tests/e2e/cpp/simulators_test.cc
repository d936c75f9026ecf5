// Residuals, nonlinear constraints and workers.

#include <barrier>
#include <cmath>
#include <complex>
#include <stdexcept>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "thalweg/thalweg.h"

namespace thalweg {
namespace {

TEST(SimulatorsTest, ALineHasItsTextbookErrors) {
  const Matrix design{{1, -1}, {1, 0}, {1, 1}};
  Residuals fit{[&](const Vector& x) -> Vector { return design * x - Vector{{0, 3, 3}}; }};
  for (const bool given : {false, true}) {
    if (given) fit.jacobian = [&](const Vector&) { return Matrix(design); };
    const Result result = Minimize(fit, Vector::Ones(2), {}).value();
    EXPECT_TRUE(result.success);
    EXPECT_EQ(result.method, "gauss-newton");
    EXPECT_LE((result.x - Vector{{2, 1.5}}).norm(), 1e-6);
    EXPECT_LE((result.standard_errors - Vector{{0.5, 0.75}}.cwiseSqrt()).norm(), 1e-6);
  }
  const Result held = Minimize(fit, Vector::Ones(2), {.constraint = Box{0, 1.8}}).value();
  EXPECT_EQ(held.covariance.size(), 0);
  EXPECT_EQ(held.covariance_message, "x[0] is at a bound");
}

TEST(SimulatorsTest, ConstraintsGiveMultipliersOrEndInfeasible) {
  const auto squares = [](const Vector& x) { return Vector{{x.squaredNorm()}}; };
  const Linear plane{Vector{{3, 4}}};
  Options options{.constraints = {{.fun = squares, .upper = 1}}};
  const Result result = Minimize(plane, Vector::Ones(2), options).value();
  EXPECT_TRUE(result.success);
  EXPECT_NEAR(result.fun, -5, 1e-8);
  EXPECT_NEAR(result.multipliers[0], -2.5, 1e-5);

  options.constraint = Box{1, 2};
  options.constraints[0].jacobian = [](const Vector& x) -> Matrix { return 2 * x.transpose(); };
  const Result unmet = Minimize(plane, Vector::Constant(2, 2), options).value();
  EXPECT_EQ(ToString(unmet.status), "infeasible");
  EXPECT_NEAR(unmet.violation, 1, 1e-9);
}

TEST(SimulatorsTest, AFitMayBeRobustWeightedOrComplex) {
  const Vector measured{{1, 2, 3, 50}};
  const Residuals robust{
      .residual = [&](const Vector& x) -> Vector { return x[0] - measured.array(); },
      .loss = Loss::kHuber,
      .f_scale = 3};
  EXPECT_NEAR(Minimize(robust, Vector::Ones(1), {}).value().x[0], 3, 1e-5);

  using namespace std::complex_literals;
  Residuals circuit{.sigma = Vector{{0.2, 1e9}}, .complex_residual = [](const Vector& x) {
                      return Eigen::VectorXcd{{x[0] + 2i * x[1] - (3.0 + 4i), x[0]}};
                    }};
  for (const bool given : {false, true}) {
    if (given)
      circuit.complex_jacobian = [](const Vector&) { return Eigen::MatrixXcd{{1, 2i}, {1, 0}}; };
    const Result result = Minimize(circuit, Vector::Ones(2), {}).value();
    EXPECT_LE((result.x - Vector{{3, 2}}).norm(), 1e-6);
    EXPECT_LE((result.standard_errors - Vector{{0.2, 0.1}}).norm(), 1e-6);
  }
}

TEST(SimulatorsTest, JacobiansMayBeSparseOrHaveAPattern) {
  constexpr int kSize = 3000;
  const Vector roots = Vector::LinSpaced(kSize, 1, 2);
  const auto misses = [&](const Vector& x) -> Vector { return x.cwiseAbs2() - roots.cwiseAbs2(); };
  const auto slopes = [](const Vector& x) { return SparseMatrix((2 * x).asDiagonal()); };
  const Linear rise{-Vector::Ones(kSize)};
  const DataMatrix pattern = slopes(roots);
  const Vector start = Vector::Ones(kSize);
  for (const Result& result :
       {Minimize(Residuals{.residual = misses, .sparse_jacobian = slopes}, start, {}).value(),
        Minimize(Residuals{.residual = misses, .jac_sparsity = pattern}, start, {}).value(),
        Minimize(rise, start,
                 {.constraints = {{.fun = misses, .upper = 0, .sparse_jacobian = slopes}}})
            .value(),
        Minimize(rise, start,
                 {.constraints = {{.fun = misses, .upper = 0, .jac_sparsity = pattern}}})
            .value()}) {
    EXPECT_TRUE(result.success) << result.message;
    EXPECT_LE((result.x - roots).lpNorm<Eigen::Infinity>(), 1e-6);
    EXPECT_LT(result.nfev, 60);
  }
}

TEST(SimulatorsTest, WorkersOverlapAndChangeNoBit) {
  const auto value = [](const Vector& x) { return (x.array() - 1).cosh().sum() + x[0] * x[1] / 2; };
  const CustomObjective fun{.value = value};
  const Result alone = Minimize(fun, Vector::Zero(4), {}).value();
  const Result together = Minimize(fun, Vector::Zero(4), {.workers = 3}).value();
  EXPECT_EQ(together.x, alone.x);
  EXPECT_EQ(together.nfev, alone.nfev);

  std::barrier meeting(3);
  const CustomObjective meets{.value = [&](const Vector& x) {
    meeting.arrive_and_wait();
    return value(x);
  }};
  EXPECT_EQ(Minimize(meets, Vector::Zero(4), {.max_calls = 6, .workers = 3}).value().nfev, 6);
}

TEST(SimulatorsTest, AnExceptionOfAWorkerPassesThrough) {
  const CustomObjective fun{.value = [](const Vector&) -> double { throw std::range_error(""); }};
  EXPECT_THROW(Minimize(fun, Vector::Zero(4), {.workers = 3}).IgnoreError(), std::range_error);
}

}  // namespace
}  // namespace thalweg

#include <sys/wait.h>

#include <cerrno>
#include <cmath>
#include <stdexcept>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "thalweg/thalweg.h"

namespace thalweg {
namespace {

using testing::HasSubstr;

double TwoParabolas(const Vector& x, Vector& gradient) {
  gradient = Vector{{4 * (x[0] - 4), 6 * (x[1] - 3)}};
  return 2 * std::pow(x[0] - 4, 2) + 3 * std::pow(x[1] - 3, 2);
}

absl::StatusOr<Result> Solve(const Options& options) {
  return Minimize(TwoParabolas, Vector::Zero(2), options);
}

bool HasNoChildren() { return waitpid(-1, nullptr, WNOHANG) == -1 && errno == ECHILD; }

TEST(MinimizeTest, SolvesOnAPrivateServerAndLeavesNothingRunning) {
  const Result result = Solve({.constraint = Box{0, Vector{{9, 2}}}}).value();
  EXPECT_TRUE(result.success);
  EXPECT_EQ(ToString(result.status), "converged");
  EXPECT_LE((result.x - Vector{{4, 2}}).norm(), 1e-6);
  EXPECT_NEAR(result.fun, 3, 1e-10);
  EXPECT_LE(result.certificate, result.certificate_threshold);
  EXPECT_EQ(result.certificate_kind, "stationarity");
  EXPECT_EQ(result.method, "quasi-newton");
  EXPECT_EQ(result.round_trips, result.nfev);
  ASSERT_EQ(std::ssize(result.history), result.nit);
  EXPECT_EQ(result.history.back().fun, result.fun);
  EXPECT_TRUE(HasNoChildren());
}

TEST(MinimizeTest, CountsEachOracleAndSparesACostlyProjection) {
  for (const bool costly : {false, true}) {
    std::int64_t projections = 0;
    const auto project = [&](const Vector& v) -> Vector {
      ++projections;
      return v / std::max(v.norm(), 1.0);
    };
    const Result result =
        Solve({.constraint = CustomSet{.project = project, .costly = costly}}).value();
    EXPECT_TRUE(result.success);
    EXPECT_EQ(result.method, costly ? "projected-gradient" : "quasi-newton");
    EXPECT_THAT(result.calls, testing::ElementsAre(testing::Pair("gradient", result.nfev),
                                                   testing::Pair("projection", projections)));
  }
}

TEST(MinimizeTest, EndsAtAKinkWhetherOrNotItWasDeclared) {
  const Matrix rows{{1, 1000}, {1, 2000}, {1, 3000}};
  const auto fun = [&](const Vector& x, Vector& gradient) {
    const Vector errors = rows * x - Vector{{5, 6, 9}};
    gradient = rows.transpose() * errors.cwiseSign();
    return errors.lpNorm<1>();
  };
  const CustomSet orthant{.project = [](const Vector& v) -> Vector { return v.cwiseMax(0); }};
  for (const bool declared : {false, true}) {
    const Result result =
        Minimize(fun, Vector::Zero(2), {.constraint = orthant, .nonsmooth = declared}).value();
    EXPECT_TRUE(result.success) << result.message;
    EXPECT_EQ(result.method, "bundle");
    EXPECT_NEAR(result.fun, 1, 1e-5);
  }
}

TEST(MinimizeTest, AutoTakesLazy) {
  const auto asked = [](bool lazy) {
    const Vector weights = Vector::LinSpaced(20, 0, 9).array().exp();
    const Quadratic bowl{Matrix(weights.asDiagonal()), Vector::Zero(20)};
    const Options options{
        .constraint = Simplex{}, .method_options = {{"lazy", lazy}}, .atoms = true};
    return Minimize(bowl, Vector::Unit(20, 0), options).value().calls.at("lmo");
  };
  EXPECT_LT(asked(true), asked(false));
}

TEST(MinimizeTest, Float32OnTheWireChangesNoBitForAnOracleThatRounds) {
  const auto round = [](const Vector& v) -> Vector { return v.cast<float>().cast<double>(); };
  bool all_rounded = true;
  const auto fun = [&](const Vector& x, Vector& gradient) {
    all_rounded &= x == round(x);
    const double value = TwoParabolas(round(x), gradient);
    gradient = round(gradient);
    return value;
  };
  const auto clip = [](const Vector& v) -> Vector { return v.cwiseMin(3.3); };
  Options options{
      .constraint = CustomSet{.project = clip}, .max_iter = 5, .step = 0.1, .float32 = true};
  const Result halved = Minimize(fun, Vector::Zero(2), options).value();
  EXPECT_TRUE(all_rounded);
  options.float32 = false;
  EXPECT_EQ(halved.x, Minimize(fun, Vector::Zero(2), options).value().x);
  EXPECT_FALSE(all_rounded);
}

TEST(MinimizeTest, XScaleGivesTheStepsOfTheProblemInItsOwnUnits) {
  const Vector sizes{{0x1p-30, 0x1p20}};
  const auto rescaled = [&](const Vector& x, Vector& gradient) {
    const double value = TwoParabolas(x.cwiseQuotient(sizes), gradient);
    gradient = gradient.cwiseQuotient(sizes);
    return value;
  };
  const Result plain = Solve({.max_iter = 1, .x_scale = Vector::Ones(1)}).value();
  const Result result =
      Minimize(rescaled, Vector::Zero(2), {.max_iter = 1, .x_scale = sizes}).value();
  EXPECT_LE((result.x.cwiseQuotient(sizes) - plain.x).norm(), 1e-9);
}

TEST(MinimizeTest, TheCallbackSeesIteratesAndCanStop) {
  std::vector<Iterate> seen;
  const auto keep_two = [&](const Iterate& iterate) {
    seen.push_back(iterate);
    return iterate.iteration == 2;
  };
  const Result result = Solve({.callback = keep_two, .step = 0.1}).value();
  ASSERT_EQ(seen.size(), 2U);
  EXPECT_LE((seen[1].x - Vector{{2.56, 2.52}}).norm(), 1e-14);
  EXPECT_EQ(result.status, StopReason::kCancelled);
  EXPECT_EQ(result.x, seen[1].x);
}

TEST(MinimizeTest, EachBudgetReachesTheServer) {
  EXPECT_EQ(Solve({.max_iter = 1})->status, StopReason::kMaxIterations);
  EXPECT_EQ(Solve({.max_calls = 2})->status, StopReason::kMaxCalls);
  EXPECT_EQ(Solve({.time_limit = 0.01, .step = 1e-9})->status, StopReason::kTimeLimit);
  EXPECT_EQ(Solve({.target = 10})->status, StopReason::kTargetReached);
}

TEST(MinimizeTest, ARefusalNamesItsField) {
  const std::vector<std::pair<Options, std::string>> cases = {
      {{.constraint = L1Ball{-1}}, "problem.constraint.l1_ball.radius"},
      {{.constraint = CustomSet()}, "problem.constraint.client"},
      {{.penalty = CustomPenalty()}, "problem.penalty.client"},
      {{.x_scale = Vector{{1, 0}}}, "problem.x_scale"},
      {{.abs_step = Vector{{1, -1}}}, "problem.abs_step"},
      {{.rel_step = Vector::Ones(3)}, "problem.rel_step"},
      {{.method = "simplex"}, "method"},
      {{.point = "middle"}, "reporting.point"},
      {{.step = "armijo", .step_options = {{"shrink", 2}}}, "method.step.armijo.shrink"},
      {{.step = "fast"}, "method.step"},
      {{.strong_convexity = -1}, "problem.constants.strong_convexity"},
      {{.method_options = {{"variant", "textbook"}}}, "method_options.variant"},
      {{.method = "frank-wolfe", .method_options = {{"variant", true}}}, "method_options.variant"},
  };
  for (const auto& [options, field] : cases) {
    const absl::Status error = Solve(options).status();
    EXPECT_EQ(error.code(), absl::StatusCode::kInvalidArgument);
    EXPECT_EQ(ErrorReason(error), "INVALID_FIELD");
    EXPECT_EQ(ErrorField(error), field);
    EXPECT_THAT(std::string(error.message()), testing::StartsWith(field));
  }
}

TEST(MinimizeTest, ABadProjectionIsNotPassedToTheFunction) {
  const auto too_short = [](const Vector& v) { return Vector(v.head(1)); };
  const Result result = Solve({.constraint = CustomSet{.project = too_short}}).value();
  EXPECT_EQ(result.status, StopReason::kOracleError);
  EXPECT_THAT(result.message, HasSubstr("has length 1"));
  EXPECT_EQ(result.nfev, 0);
}

TEST(MinimizeTest, AnExceptionPassesThrough) {
  const auto throwing = [](const Vector&, Vector&) -> double { throw std::range_error("mine"); };
  EXPECT_THROW(Minimize(throwing, Vector::Zero(2)).IgnoreError(), std::range_error);
  EXPECT_TRUE(HasNoChildren());
}

TEST(MinimizeTest, AServerThatIsGoneIsNamed) {
  const std::string address = PrivateServer::Start()->address();
  const absl::Status error = Solve({.server = address}).status();
  EXPECT_EQ(error.code(), absl::StatusCode::kUnavailable);
  EXPECT_THAT(std::string(error.message()), HasSubstr(address));
}

}  // namespace
}  // namespace thalweg

// Each guarantee is the formula of docs/methods.md, holds on seeded instances, and is close to the
// observed error on the functions that are known to be worst.

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <utility>

#include "core/objectives/quadratic.h"
#include "core/penalties/catalogue.h"
#include "core/sets/catalogue.h"
#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

using Formula = std::function<double(double steps)>;

Trace Steps(Problem problem, const Form& form, int count,
            const std::vector<Function>& components = {}, std::uint64_t seed = 0,
            std::optional<PointKind> point = std::nullopt) {
  problem.constants = form.constants;
  Options options = form.MakeOptions(count);
  if (!form.accuracy) options.stopping.tolerance = 0;
  options.seed = seed;
  options.point = point;
  return Solve(std::move(problem), options, components);
}

double Least(const Trace& trace) { return std::ranges::min(trace.objectives); }

// At every iterate: the observed figure, then the stated guarantee, then the formula.
void ExpectOrdered(const Trace& trace, double Guarantee::* field, const Formula& formula,
                   const std::function<double(std::size_t)>& observed) {
  ASSERT_GT(trace.points.size(), 10U);
  for (std::size_t k = 0; k < trace.points.size(); ++k) {
    ASSERT_LE(observed(k), trace.guarantees[k].*field * (1 + 1e-9) + 1e-13) << "iterate " << k + 1;
    ASSERT_LE(trace.guarantees[k].*field, formula(static_cast<double>(k + 1)) * (1 + 1e-9))
        << "iterate " << k + 1;
  }
}

void ExpectError(const Trace& trace, double optimum, const Formula& formula) {
  ExpectOrdered(trace, &Guarantee::error, formula,
                [&](std::size_t k) { return trace.objectives[k] - optimum; });
}

class SeededTest : public testing::TestWithParam<int> {
 protected:
  static constexpr Index kSize = 20;
  static constexpr double kAlpha = 0.003;
  static constexpr double kBeta = 3;

  SeededTest() : random_(GetParam()), hessian_(RandomDefinite(kSize, kAlpha, kBeta, random_)) {
    problem_ = MakeProblem(QuadraticAround(hessian_, RandomVector(kSize, random_) / 4),
                           Vector::Unit(kSize, 0));
  }

  void FindOptimum() {
    const Trace exact = Steps(problem_, {"", QuasiNewton()}, 1000);
    solution_ = exact.result;
    optimum_ = Least(exact);
    radius_ = (solution_ - problem_.x0).norm();
  }

  Trace Run(const MethodOptions& method, double alpha = 0, const StepRule& step = {}) {
    return Steps(
        problem_,
        {"", method, {.smoothness = kBeta, .strong_convexity = alpha, .distance = radius_}, step},
        200);
  }

  void ExpectDistance(const Trace& trace, const Formula& formula) {
    ExpectOrdered(trace, &Guarantee::distance, formula,
                  [&](std::size_t k) { return (trace.points[k] - solution_).norm(); });
  }

  void ExpectProximalBounds() {
    FindOptimum();
    const double r = radius_;
    const double kappa = kBeta / kAlpha;
    const Trace descent = Run(ProjectedGradient(), kAlpha, ScheduledStep{1 / kBeta});
    ExpectError(descent, optimum_, [=](double t) { return kBeta * r * r / (2 * t); });
    ExpectDistance(descent, [=](double t) { return std::pow(1 - 1 / kappa, t / 2) * r; });
    for (std::size_t k = 1; k < descent.objectives.size(); ++k) {
      EXPECT_LE(descent.objectives[k], descent.objectives[k - 1] + 1e-15);
    }
    ExpectDistance(Run(ProjectedGradient(), kAlpha),
                   [=](double t) { return std::pow((kappa - 1) / (kappa + 1), t) * r; });
    for (const bool leave : {false, true}) {
      problem_.allow_infeasible_queries = leave;
      ExpectError(Run(Nesterov()), optimum_,
                  [=](double t) { return 2 * kBeta * r * r / ((t + 1) * (t + 1)); });
    }
    const double accuracy = 1e-3;
    const Trace doubling = Steps(
        problem_, {"", ProjectedGradient(), {.distance = r}, DoublingStep(), accuracy}, 100'000);
    EXPECT_EQ(doubling.reason, StopReason::kConverged);
    EXPECT_LE(static_cast<double>(doubling.points.size()), kBeta * r * r / accuracy + 1);
    EXPECT_LE(doubling.objectives.back() - optimum_, accuracy);
  }

  // |A (x - center)|_1 + curvature * |x - center|^2 / 2, whose minimum is 0, and its components.
  std::vector<Function> Deviations(const Vector& center, double curvature) {
    std::vector<Function> rows;
    rows.reserve(8);
    for (int i = 0; i < 8; ++i) {
      rows.emplace_back([row = RandomVector(center.size(), random_).normalized(), center,
                         curvature](const Vector& x, Vector& gradient) {
        const double residual = row.dot(x - center);
        gradient = (residual < 0 ? -1 : 1) * row + curvature * (x - center);
        return std::abs(residual) + curvature * (x - center).squaredNorm() / 2;
      });
    }
    return rows;
  }

  // NOLINTBEGIN(readability-identifier-naming)
  std::mt19937_64 random_;
  Matrix hessian_;
  Problem problem_;
  Vector solution_;
  double optimum_ = 0;
  double radius_ = 0;
  // NOLINTEND(readability-identifier-naming)
};

TEST_P(SeededTest, Unconstrained) {
  ExpectProximalBounds();
  const double r = radius_;
  const double root = std::sqrt(kBeta / kAlpha);
  const double rate = (root - 1) / (root + 1);
  ExpectError(Run(Nesterov(), kAlpha), 0,
              [=](double t) { return (kAlpha + kBeta) / 2 * r * r * std::pow(1 - 1 / root, t); });
  ExpectDistance(Run(Chebyshev(), kAlpha), [=](double t) { return 2 * std::pow(rate, t) * r; });
  ExpectDistance(Run(HeavyBall(), kAlpha),
                 [=](double t) { return (1 + 2 * t) * std::pow(rate, t) * r; });

  // The observed rate over the last hundred steps.
  for (const MethodOptions& method : {MethodOptions(Chebyshev()), MethodOptions(HeavyBall())}) {
    const Trace trace = Run(method, kAlpha);
    const double ratio =
        (trace.points[199] - solution_).norm() / (trace.points[99] - solution_).norm();
    EXPECT_NEAR(std::pow(ratio, 0.01), rate, 0.008);
  }
}

TEST_P(SeededTest, LinearCouplingHalvesTheErrorInEachEpoch) {
  FindOptimum();
  Vector gradient;
  double error = problem_.objective->Evaluate(problem_.x0, gradient);
  const Trace trace = Steps(
      problem_,
      {"", LinearCoupling(), {.smoothness = kBeta, .distance = radius_, .initial_error = error}},
      2000);
  std::size_t end = 0;
  for (int epoch = 0; epoch < 6; ++epoch, error /= 2) {
    end += static_cast<std::size_t>(std::ceil(4 * radius_ * std::sqrt(kBeta / error)));
    ASSERT_LE(end, trace.points.size());
    EXPECT_LE(trace.objectives[end - 1], error / 2);
    EXPECT_EQ(trace.guarantees[end - 1].error, error / 2);
    EXPECT_EQ(trace.guarantees[end - 2].error, error);
  }
}

TEST_P(SeededTest, WithAPenalty) {
  problem_.penalty = MakeL1(kSize, Vector::Constant(1, 0.002)).value();
  ExpectProximalBounds();
}

TEST_P(SeededTest, OnTheSimplex) {
  using Variant = FrankWolfe::Variant;
  problem_.set = MakeSimplex(kSize, 1).value();
  ExpectProximalBounds();
  const Trace textbook = Run(FrankWolfe{Variant::kTextbook});
  ExpectError(textbook, optimum_, [](double t) { return 2 * kBeta * 2 / (t + 2); });
  for (std::size_t k = 0; k < textbook.points.size(); ++k) {
    EXPECT_GE(textbook.certificates[k], textbook.objectives[k] - optimum_);
    EXPECT_LE((textbook.points[k].array() > 0).count(), static_cast<Index>(k) + 2);
  }
  // A rate of 1 / T would leave some 1e-4.
  for (const Variant variant : {Variant::kAway, Variant::kPairwise, Variant::kBlendedPairwise}) {
    for (const bool lazy : {false, true}) {
      EXPECT_LE(
          Least(Steps(problem_, {"", FrankWolfe{variant, lazy}, {.smoothness = kBeta}}, 5000)) -
              optimum_,
          1e-13);
    }
  }
}

TEST_P(SeededTest, NotConvex) {
  const Function waves = [](const Vector& x, Vector& gradient) {
    gradient = -x.array().sin();
    return (1 + x.array().cos()).sum();
  };
  const Problem problem = MakeProblem(waves, RandomVector(kSize, random_) / 100);
  const Trace trace = Steps(
      problem,
      {"", ProjectedGradient(), {.smoothness = 10, .initial_error = 40, .nonconvex = true}}, 150);
  double least = problem.x0.array().sin().matrix().norm();
  ExpectOrdered(
      trace, &Guarantee::gradient_norm, [](double t) { return std::sqrt(2 * 10 * 40 / t); },
      [&](std::size_t k) { return least = std::min(least, trace.certificates[k]); });
  EXPECT_TRUE(std::isnan(trace.guarantees.back().error));
}

TEST_P(SeededTest, Subgradients) {
  const Vector center = RandomVector(6, random_).normalized();
  const Problem problem =
      MakeSampledProblem(8, Vector::Zero(6), MakeL2Ball(6, 1.5, Vector::Zero(1)).value());
  const auto expect = [&](const Form& form, double curvature, double bound, int seeds) {
    const std::vector<Function> rows = Deviations(center, curvature);
    double mean = 0;
    for (int seed = 0; seed < seeds; ++seed) {
      const Trace trace = Steps(problem, form, 400, rows, seed, PointKind::kAveraged);
      Vector gradient;
      for (const Function& row : rows) mean += row(trace.result, gradient) / 8 / seeds;
      EXPECT_NEAR(trace.guarantees.back().error, bound, 1e-12) << form.name;
      EXPECT_EQ(trace.guarantees.back().in_expectation, seeds > 1);
      EXPECT_LE(Least(trace), seeds > 1 ? kInfinity : bound) << form.name;
    }
    EXPECT_LE(mean, bound) << form.name;
  };
  const Constants plain{.lipschitz = 1, .distance = 1, .nonsmooth = true};
  const Constants strong{.strong_convexity = 1, .lipschitz = 3.5, .nonsmooth = true};
  expect({"subgradient", Subgradient(), plain}, 0, 1.0 / 20, 1);
  expect({"strong subgradient", Subgradient(), strong}, 1, 2 * 3.5 * 3.5 / 401, 1);
  expect({"sgd", Sgd{.inner_steps = 1}, plain}, 0, 1.0 / 20, 10);
  expect({"strong sgd", Sgd{.inner_steps = 1}, strong}, 1, 2 * 3.5 * 3.5 / 401, 10);

  // The guess stays below twice the constant.
  const Trace doubling = Steps(problem, {"", Subgradient(), {.distance = 1}, DoublingStep(), 0.05},
                               100'000, Deviations(center, 0));
  EXPECT_EQ(doubling.reason, StopReason::kConverged);
  EXPECT_LE(doubling.points.size(), 4U * 400);
  EXPECT_LE(Least(doubling), 0.05);
}

TEST_P(SeededTest, MirrorDescent) {
  // The largest entry of x - center in size, on the simplex and on the spectrahedron.
  const Vector weights = RandomVector(5, random_).cwiseAbs();
  const Vector diagonal = Matrix((weights / weights.sum()).asDiagonal()).reshaped();
  for (const Index rows : {0, 5}) {
    const Vector center = rows > 0 ? diagonal : Vector(weights / weights.sum());
    const Function distance = [&](const Vector& x, Vector& gradient) {
      Index worst = 0;
      const double value = (x - center).cwiseAbs().maxCoeff(&worst);
      gradient = Vector::Unit(x.size(), worst) * (x[worst] < center[worst] ? -1 : 1);
      return value;
    };
    Problem problem =
        MakeProblem(distance, 0 * center,
                    (rows > 0 ? MakeSpectrahedron({25, 5}, 1) : MakeSimplex(5, 1)).value());
    problem.rows = rows;
    const Trace trace = Steps(problem, {"", MirrorDescent(), {.lipschitz = 1, .nonsmooth = true}},
                              900, {}, 0, PointKind::kAveraged);
    Vector gradient;
    EXPECT_NEAR(trace.guarantees.back().error, std::sqrt(2 * std::log(5) / 900), 1e-12);
    EXPECT_LE(distance(trace.result, gradient), trace.guarantees.back().error);
  }
}

TEST_P(SeededTest, SvrgAndCoordinateDescentInExpectation) {
  std::vector<Function> parts;
  Matrix mean_hessian = Matrix::Zero(4, 4);
  for (int i = 0; i < 5; ++i) {
    const Matrix hessian = RandomDefinite(4, 0.25, 1, random_);
    parts.push_back(QuadraticAround(hessian, RandomVector(4, random_)));
    mean_hessian += hessian / 5;
  }
  const Problem problem = MakeSampledProblem(5, Vector::Constant(4, 3));
  const double optimum = Least(Steps(problem, {"", QuasiNewton()}, 100, parts));
  double initial = -optimum;
  Vector gradient;
  for (const Function& part : parts) initial += part(problem.x0, gradient) / 5;

  const Constants constants{.smoothness = 1,
                            .strong_convexity = 0.25,
                            .initial_error = initial,
                            .coordinate_smoothness = mean_hessian.diagonal()};
  const std::vector<std::pair<MethodOptions, double>> rates = {
      {Svrg(), 0.9},
      {CoordinateDescent{CoordinateDescent::Order::kImportance},
       std::pow(1 - 0.25 / mean_hessian.trace(), 4)}};
  for (const auto& [method, rate] : rates) {
    Trace mean = Steps(problem, {"", method, constants}, 4, parts);
    std::ranges::fill(mean.objectives, 0);
    for (int seed = 0; seed < 200; ++seed) {
      const Trace trace = Steps(problem, {"", method, constants}, 4, parts, seed);
      for (std::size_t k = 0; k < 4; ++k) {
        mean.objectives[k] += (trace.objectives[k] - optimum) / 200;
      }
    }
    for (std::size_t k = 0; k < 4; ++k) {
      EXPECT_NEAR(mean.guarantees[k].error, initial * std::pow(rate, k + 1), 1e-12);
      EXPECT_LE(mean.objectives[k], mean.guarantees[k].error);
    }
  }
}

TEST_P(SeededTest, Ellipsoid) {
  const Vector slope = RandomVector(3, random_).normalized();
  const Function linear = [&](const Vector& x, Vector& gradient) {
    return (gradient = slope).dot(x);
  };
  const Problem problem =
      MakeProblem(linear, Vector::Zero(3), MakeLinfBall(3, 1, Vector::Zero(1)).value());
  const double root = std::numbers::sqrt3;
  const Trace trace = Steps(
      problem, {"", Ellipsoid(), {.distance = root, .inner_radius = 1, .value_bound = root}}, 60);
  double least = kInfinity;
  for (std::size_t k = 0; k < trace.points.size(); ++k) {
    least = std::min(least, trace.objectives[k] + slope.lpNorm<1>());
    if (k < 10) continue;  // 2 n^2 ln(R / r) cuts
    EXPECT_LE(least, trace.guarantees[k].error);
    EXPECT_LE(trace.guarantees[k].error,
              2 * root * root * std::exp(-static_cast<double>(k + 1) / 18));
  }
  EXPECT_LT(least, 1e-4);
}

INSTANTIATE_TEST_SUITE_P(Seeds, SeededTest, testing::Range(0, 5));

// The share of its final guarantee that a run uses up.
double Tightness(const Trace& trace, double optimum) {
  return (Least(trace) - optimum) / trace.guarantees.back().error;
}

// Y. Drori and M. Teboulle, Mathematical Programming 145 (2014): the error is 1 / (4 T + 2).
TEST(WorstCaseTest, GradientDescentOnAHuberFunction) {
  const double knee = 1.0 / (2 * 50 + 1);
  const Function huber = [&](const Vector& x, Vector& gradient) {
    gradient = x.cwiseMax(-knee).cwiseMin(knee);
    return gradient.dot(x - gradient / 2);
  };
  const Trace trace = Steps(MakeProblem(huber, Vector::Ones(1)),
                            {"", ProjectedGradient(), {.smoothness = 1, .distance = 1}}, 50);
  EXPECT_NEAR(Tightness(trace, 0), 100.0 / 202, 1e-12);
}

// No first-order method beats 3 / 32 of smoothness * distance^2 / (T + 1)^2 on Nesterov's chain.
TEST(WorstCaseTest, NesterovOnTheChain) {
  constexpr Index kLength = 101;
  Matrix chain = Matrix::Identity(kLength, kLength) / 2;
  chain.diagonal(1).setConstant(-0.25);
  chain.diagonal(-1).setConstant(-0.25);
  const Vector solution = Vector::LinSpaced(kLength, kLength, 1) / (kLength + 1);
  const Problem problem = MakeProblem(QuadraticAround(chain, solution), Vector::Zero(kLength));
  const double share = Tightness(
      Steps(problem, {"", Nesterov(), {.smoothness = 1, .distance = solution.norm()}}, 50), 0);
  EXPECT_GE(share, 3.0 / 64);
  EXPECT_LE(share, 1);
}

// Each step reveals one entry of the largest, so T steps leave 1 / sqrt(T + 1).
TEST(WorstCaseTest, SubgradientsOnTheLargestEntry) {
  const Function largest = [](const Vector& x, Vector& gradient) {
    gradient = Vector::Unit(x.size(), std::ranges::max_element(x) - x.begin());
    return x.maxCoeff();
  };
  const Problem problem =
      MakeProblem(largest, Vector::Zero(100), MakeL2Ball(100, 1, Vector::Zero(1)).value());
  const Trace trace =
      Steps(problem, {"", Subgradient(), {.lipschitz = 1, .distance = 1, .nonsmooth = true}}, 99);
  EXPECT_NEAR(Tightness(trace, -0.1), std::sqrt(0.99), 1e-12);
}

// With T atoms, |x|^2 / 2 on the simplex is at least 1 / (2 T).
TEST(WorstCaseTest, FrankWolfeOnTheSimplex) {
  const Function half_square = [](const Vector& x, Vector& gradient) {
    return (gradient = x).dot(x) / 2;
  };
  const Problem problem =
      MakeProblem(half_square, Vector::Unit(1000, 0), MakeSimplex(1000, 1).value());
  const double share = Tightness(
      Steps(problem, {"", FrankWolfe{FrankWolfe::Variant::kTextbook}, {.smoothness = 1}}, 50),
      0.0005);
  EXPECT_GE(share, 0.12);
  EXPECT_LE(share, 1);
}

// At the ends of the spectrum, the bounds on the distance are attained.
TEST(WorstCaseTest, TheEndsOfTheSpectrum) {
  const Problem problem =
      MakeProblem(QuadraticAround(Matrix{{100}}, Vector::Zero(1)), Vector::Ones(1));
  for (const MethodOptions& method : {MethodOptions(ProjectedGradient()),
                                      MethodOptions(Chebyshev()), MethodOptions(HeavyBall())}) {
    const Trace trace =
        Steps(problem, {"", method, {.smoothness = 100, .strong_convexity = 1, .distance = 1}}, 40);
    EXPECT_NEAR(trace.points.back().norm() / trace.guarantees.back().distance, 1, 1e-6);
  }
}

}  // namespace
}  // namespace thalweg::core

// Given their constants, the methods take the textbook steps and meet the textbook bounds.

#include <cmath>
#include <utility>

#include "core/penalties/l1.h"
#include "core/sets/box.h"
#include "core/sets/simplex.h"
#include "gtest/gtest.h"
#include "tests/core/in_process.h"

namespace thalweg::core {
namespace {

Trace Steps(Problem problem, const MethodOptions& method, Constants constants, int count) {
  problem.constants = constants;
  Options options;
  options.method = method;
  options.stopping.tolerance = 0;
  options.stopping.max_iterations = count;
  return Solve(std::move(problem), options);
}

void ExpectPoints(const Trace& trace, const std::vector<Vector>& expected) {
  ASSERT_EQ(trace.points.size(), expected.size());
  for (std::size_t k = 0; k < expected.size(); ++k) {
    EXPECT_LE((trace.points[k] - expected[k]).norm(), 1e-14)
        << "iterate " << k + 1 << " is " << trace.points[k].transpose();
  }
}

// (x^2 + 4 y^2) / 2 from (1, 1).
Problem Ellipse() {
  return MakeProblem(QuadraticAround(Matrix{{1, 0}, {0, 4}}, Vector::Zero(2)), Vector::Ones(2));
}

// |x - (0.6, 0.4, 0)|^2 / 2 on the simplex from its last corner.
Problem Triangle() {
  return MakeProblem(QuadraticAround(Matrix::Identity(3, 3), Vector{{0.6, 0.4, 0}}),
                     Vector{{0, 0, 1}}, MakeSimplex(1).value());
}

TEST(FirstIteratesTest, ProjectedGradient) {
  ExpectPoints(Steps(Ellipse(), ProjectedGradient(), {4, {}}, 2),
               {Vector{{0.75, 0}}, Vector{{0.5625, 0}}});
  ExpectPoints(Steps(Ellipse(), ProjectedGradient(), {4, 1}, 2),
               {Vector{{0.6, -0.6}}, Vector{{0.36, 0.36}}});
}

TEST(FirstIteratesTest, NesterovIsFistaWithOrWithoutAnInactiveSet) {
  const double t2 = (1 + std::sqrt(5.0)) / 2;
  const double t3 = (1 + std::sqrt(1 + 4 * t2 * t2)) / 2;
  const double third = 0.75 * (0.5625 + (t2 - 1) / t3 * (0.5625 - 0.75));
  Problem boxed = Ellipse();
  boxed.set = MakeBox(2, Vector::Constant(1, -9), Vector::Constant(1, 9)).value();
  for (const Problem& problem : {Ellipse(), boxed}) {
    ExpectPoints(Steps(problem, Nesterov(), {4, {}}, 3),
                 {Vector{{0.75, 0}}, Vector{{0.5625, 0}}, Vector{{third, 0}}});
    // The momentum is (2 - 1) / (2 + 1).
    ExpectPoints(Steps(problem, Nesterov(), {4, 1}, 3),
                 {Vector{{0.75, 0}}, Vector{{0.5, 0}}, Vector{{0.3125, 0}}});
  }
}

TEST(FirstIteratesTest, TextbookFrankWolfe) {
  ExpectPoints(Steps(Triangle(), FrankWolfe{FrankWolfe::Variant::kTextbook}, {}, 3),
               {Vector{{1, 0, 0}}, Vector{{1, 2, 0}} / 3, Vector{{2, 1, 0}} / 3});
}

TEST(FirstIteratesTest, BlendedPairwise) {
  // Two moves toward vertices, by 1.6 / 2 and 0.6 / 1.68. Then the local slope, 3 / 14, exceeds
  // the gap, so 3 / 28 of weight goes from the last corner to the first.
  ExpectPoints(Steps(Triangle(), FrankWolfe(), {1, {}}, 3),
               {Vector{{0.8, 0, 0.2}}, Vector{{36, 25, 9}} / 70, Vector{{87, 50, 3}} / 140});
}

class BoundTest : public testing::TestWithParam<int> {
 protected:
  static constexpr Index kSize = 20;
  static constexpr double kLeast = 0.003;
  static constexpr double kGreatest = 3;

  BoundTest() : random_(GetParam()) {
    problem_ = MakeProblem(QuadraticAround(RandomDefinite(kSize, kLeast, kGreatest, random_),
                                           RandomVector(kSize, random_) / 4),
                           Vector::Unit(kSize, 0));
  }

  // `bound` gets the number of steps and the squared distance from the start to the minimizer.
  template <class Bound>
  Trace ExpectBound(const MethodOptions& method, Constants constants, const Bound& bound) {
    const Trace exact = Steps(problem_, QuasiNewton(), {}, 1000);
    const double squared_radius = (exact.result - problem_.x0).squaredNorm();
    Trace trace = Steps(problem_, method, constants, 200);
    EXPECT_GT(trace.points.size(), 50U);
    for (std::size_t k = 0; k < trace.points.size(); ++k) {
      EXPECT_LE(trace.objectives[k] - exact.objectives.back(),
                bound(static_cast<double>(k + 1), squared_radius));
    }
    return trace;
  }

  void ExpectProximalBounds() {
    const Trace descent = ExpectBound(ProjectedGradient(), {kGreatest, {}},
                                      [](double t, double r2) { return kGreatest * r2 / (2 * t); });
    for (std::size_t k = 1; k < descent.objectives.size(); ++k) {
      EXPECT_LE(descent.objectives[k], descent.objectives[k - 1] + 1e-15);
    }
    for (const bool leave : {false, true}) {
      ExpectBound(Nesterov{leave}, {kGreatest, {}},
                  [](double t, double r2) { return 2 * kGreatest * r2 / ((t + 1) * (t + 1)); });
    }
  }

  Problem& problem() { return problem_; }

 private:
  std::mt19937_64 random_;
  Problem problem_;
};

TEST_P(BoundTest, Unconstrained) {
  ExpectProximalBounds();
  ExpectBound(Nesterov(), {kGreatest, kLeast}, [](double t, double r2) {
    return (kLeast + kGreatest) / 2 * r2 * std::pow(1 - std::sqrt(kLeast / kGreatest), t);
  });
}

TEST_P(BoundTest, WithAPenalty) {
  problem().penalty = MakeL1(kSize, Vector::Constant(1, 0.002)).value();
  ExpectProximalBounds();
}

TEST_P(BoundTest, OnTheSimplex) {
  problem().set = MakeSimplex(1).value();
  ExpectProximalBounds();
  ExpectBound(FrankWolfe{FrankWolfe::Variant::kTextbook}, {},
              [](double t, double /*r2*/) { return 2 * kGreatest * 2 / (t + 2); });
}

INSTANTIATE_TEST_SUITE_P(Seeds, BoundTest, testing::Range(0, 5));

}  // namespace
}  // namespace thalweg::core

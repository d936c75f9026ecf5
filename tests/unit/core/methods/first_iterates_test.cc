// The first iterates of each textbook rule, against values derived by hand.

#include <cmath>
#include <numbers>
#include <utility>

#include "core/objectives/quadratic.h"
#include "core/sets/catalogue.h"
#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

using Kind = SearchedStep::Kind;
using Variant = FrankWolfe::Variant;

void ExpectPoints(Problem problem, const Form& form, const std::vector<Vector>& expected,
                  const std::vector<Function>& components = {}) {
  problem.constants = form.constants;
  const Trace trace = Solve(std::move(problem), form.MakeOptions(std::ssize(expected)), components);
  ASSERT_EQ(trace.points.size(), expected.size()) << form.name;
  for (std::size_t k = 0; k < expected.size(); ++k) {
    EXPECT_LE((trace.points[k] - expected[k]).norm(), 1e-14)
        << form.name << ": iterate " << k + 1 << " is " << trace.points[k].transpose();
  }
}

Vector At(double x) { return Vector::Constant(1, x); }
Vector At(double x, double y) { return Vector{{x, y}}; }
Vector At(double x, double y, double z) { return Vector{{x, y, z}}; }

// (x^2 + 4 y^2) / 2 from (1, 1).
Problem Ellipse() {
  return MakeProblem(QuadraticAround(Matrix{{1, 0}, {0, 4}}, At(0, 0)), At(1, 1));
}
Constants Spectrum() { return {.smoothness = 4, .strong_convexity = 1}; }

// |x - center|^2 / 2 on the simplex from its last corner.
Problem Triangle(const Vector& center) {
  return MakeProblem(QuadraticAround(Matrix::Identity(3, 3), center), At(0, 0, 1),
                     MakeSimplex(3, 1).value());
}

// 2 |x| + curvature * x^2 / 2 from 1.
Function Kink(double curvature = 0) {
  return [curvature](const Vector& x, Vector& gradient) {
    gradient = 2 * x.cwiseSign() + curvature * x;
    return 2 * std::abs(x[0]) + curvature * x[0] * x[0] / 2;
  };
}

TEST(FirstIteratesTest, ProjectedGradient) {
  const auto expect = [](const Form& form, const std::vector<Vector>& points) {
    ExpectPoints(Ellipse(), form, points);
  };
  const ProjectedGradient method;
  expect({"1 / smoothness", method, {.smoothness = 4}}, {At(0.75, 0), At(0.5625, 0)});
  expect({"2 / (sum of both)", method, Spectrum()}, {At(0.6, -0.6), At(0.36, 0.36)});
  expect({"harmonic", method, {}, ScheduledStep{0.2, 1}}, {At(0.8, 0.2), At(0.72, 0.12)});
  const double second = 0.2 / std::numbers::sqrt2;
  expect({"inverse root", method, {}, ScheduledStep{0.2, 0.5}},
         {At(0.8, 0.2), At(0.8 * (1 - second), 0.2 * (1 - 4 * second))});

  // Along the gradient (1, 4) the gain is 17 t and the excess 65 t^2 / 2.
  expect({"exact", method, {}, SearchedStep{Kind::kExact, 1}}, {At(48, -3) / 65});
  expect({"Armijo", method, {}, SearchedStep{Kind::kArmijo, 2}}, {At(0.5, -1)});
  expect({"strict Armijo", method, {}, SearchedStep{Kind::kArmijo, 1, 0.2, 0.7}}, {At(0.96, 0.84)});
  // 0.04 and 0.08 are too short: the excess is less than a quarter of the gain.
  expect({"Goldstein", method, {}, SearchedStep{Kind::kGoldstein, 0.04, 0.5, 0.25}},
         {At(0.84, 0.36)});
  // At 0.1 the slope is 0.62 of the initial one. At 0.02 it is 0.92, and the secant is then exact.
  expect({"Wolfe", method, {}, SearchedStep{Kind::kWolfe, 0.1}}, {At(0.9, 0.6)});
  expect({"short Wolfe", method, {}, SearchedStep{Kind::kWolfe, 0.02}}, {At(48, -3) / 65});
  // The guess starts at 2 * 0.6 / 4 and doubles until it exceeds 65 / 17.
  expect({"doubling", method, {.distance = 2}, DoublingStep(), 0.6},
         {At(1 - 1 / 4.8, 1 - 4 / 4.8)});
}

TEST(FirstIteratesTest, NesterovIsFistaWithOrWithoutAnInactiveSet) {
  const double t2 = std::numbers::phi;
  const double t3 = (1 + std::sqrt(1 + 4 * t2 * t2)) / 2;
  const double third = 0.75 * (0.5625 + (t2 - 1) / t3 * (0.5625 - 0.75));
  Problem boxed = Ellipse();
  boxed.set = MakeBox(2, At(-9), At(9)).value();
  for (const Problem& problem : {Ellipse(), boxed}) {
    ExpectPoints(problem, {"smooth", Nesterov(), {.smoothness = 4}},
                 {At(0.75, 0), At(0.5625, 0), At(third, 0)});
    ExpectPoints(problem, {"momentum 1/3", Nesterov(), Spectrum()},
                 {At(0.75, 0), At(0.5, 0), At(0.3125, 0)});
  }
}

TEST(FirstIteratesTest, ChebyshevAndHeavyBall) {
  // At the ends of the spectrum the error is 1 / T_k(5 / 3): 3 / 5, 9 / 41 and 27 / 365.
  ExpectPoints(Ellipse(), {"Chebyshev", Chebyshev(), Spectrum()},
               {At(3, -3) / 5, At(9, 9) / 41, At(27, -27) / 365});
  // Step 4 / 9 and momentum 1 / 9.
  ExpectPoints(Ellipse(), {"heavy ball", HeavyBall(), Spectrum()}, {At(5, -7) / 9, At(7, 11) / 27});
}

TEST(FirstIteratesTest, LinearCoupling) {
  // The long step is 2 / sqrt(4 * 4) and the coupling 1 / 3, so the query is (z + 2 y) / 3.
  ExpectPoints(Ellipse(),
               {"coupling", LinearCoupling(), {.smoothness = 4, .distance = 2, .initial_error = 4}},
               {At(2, -1) / 3, At(7, -2) / 18});
}

TEST(FirstIteratesTest, FrankWolfe) {
  const Problem triangle = Triangle(At(0.6, 0.4, 0));
  const Constants unit{.smoothness = 1};
  ExpectPoints(triangle, {"textbook", FrankWolfe{Variant::kTextbook}},
               {At(1, 0, 0), At(1, 2, 0) / 3, At(2, 1, 0) / 3});
  // Two moves toward vertices, by 1.6 / 2 and 0.6 / 1.68. Then the local slope, 3 / 14, exceeds
  // the gap, so 3 / 28 of weight goes from the last corner to the first.
  const Vector first = At(0.8, 0, 0.2);
  const Vector second = At(36, 25, 9) / 70;
  ExpectPoints(triangle, {"blended", FrankWolfe(), unit}, {first, second, At(87, 50, 3) / 140});
  // The third move leads away from the last corner, until that has no weight.
  ExpectPoints(triangle, {"away", FrankWolfe{Variant::kAway}, unit},
               {first, second, At(36, 25, 0) / 61});
  // After 1.6 / 2 to the first corner, half the slope of 0.65 goes to the second, which is more
  // than the last corner has.
  ExpectPoints(Triangle(At(0.55, 0.4, -0.05)),
               {"pairwise", FrankWolfe{Variant::kPairwise}, {.smoothness = 1}},
               {At(0.8, 0, 0.2), At(0.8, 0.2, 0)});
}

TEST(FirstIteratesTest, Subgradient) {
  // The step is 1.2 / (2 * sqrt(4)).
  ExpectPoints(MakeProblem(Kink(), At(1)),
               {"horizon", Subgradient(), {.lipschitz = 2, .distance = 1.2}},
               {At(0.4), At(-0.2), At(0.4), At(-0.2)});
  // Steps of 2 / (4 * 2) and 2 / (4 * 3), with subgradients 6 and -4.
  ExpectPoints(MakeProblem(Kink(4), At(1)), {"strong", Subgradient(), {.strong_convexity = 4}},
               {At(-0.5), At(1.0 / 6)});
  // The guess doubles from 0.1 to 3.2, and the step is 0.1 / 3.2^2.
  ExpectPoints(MakeProblem(Kink(), At(1)),
               {"doubling", Subgradient(), {.distance = 1}, DoublingStep(), 0.1},
               {At(1 - 0.2 / 10.24)});
}

TEST(FirstIteratesTest, MirrorDescent) {
  const auto linear = [](const Vector& slope) {
    return [slope](const Vector& x, Vector& gradient) { return (gradient = slope).dot(x); };
  };
  // One step of sqrt(2 ln 2), from the centre and not from the corner given.
  const double odds = std::exp(-2 * std::sqrt(2 * std::numbers::ln2));
  const Form form{"entropy", MirrorDescent(), {.lipschitz = 1}};
  ExpectPoints(MakeProblem(linear(At(1, -1)), At(1, 0), MakeSimplex(2, 1).value()), form,
               {At(odds, 1) / (1 + odds)});

  // The same in the basis (1, 1), (1, -1).
  Problem matrix = MakeProblem(linear(Vector{{0, 1, 1, 0}}), Vector::Zero(4),
                               MakeSpectrahedron({4, 2}, 1).value());
  matrix.rows = 2;
  const double across = (odds - 1) / (odds + 1) / 2;
  ExpectPoints(matrix, form, {Vector{{0.5, across, across, 0.5}}});
}

TEST(FirstIteratesTest, SampledMethodsWithOneComponent) {
  // The points are 1, 0.4, -0.2 and 0.4, and the iterates their means.
  ExpectPoints(MakeSampledProblem(1, At(1)),
               {"sgd", Sgd{.inner_steps = 2}, {.lipschitz = 2, .distance = 1.2}},
               {At(0.7), At(0.4)}, {Kink()});
  // The mean of 20 points, each 0.9 of the one before.
  const double factor = (1 - std::pow(0.9, 20)) / 2;
  ExpectPoints(MakeSampledProblem(1, At(1)),
               {"svrg", Svrg(), {.smoothness = 1, .strong_convexity = 1}},
               {At(factor), At(factor * factor)}, {QuadraticAround(Matrix{{1}}, At(0))});
}

TEST(FirstIteratesTest, CoordinateDescentIsGaussSeidel) {
  Problem problem;
  problem.x0 = At(0, 0);
  problem.objective = MakeQuadratic(2, Matrix{{2, 1}, {1, 4}}, At(2, 5), 0).value();
  ExpectPoints(problem, {"cyclic", CoordinateDescent()}, {At(1, 1), At(0.5, 1.125)});
}

TEST(FirstIteratesTest, Ellipsoid) {
  ExpectPoints(MakeProblem(Kink(), At(1)), {"bisection", Ellipsoid(), {.distance = 3}},
               {At(-0.5), At(0.25), At(-0.125)});
  // A cut moves a third of the axis, and leaves two thirds of it.
  ExpectPoints(MakeProblem(QuadraticAround(Matrix::Identity(2, 2), At(0, 0)), At(0, 8)),
               {"disc", Ellipsoid(), {.distance = 9}}, {At(0, 5), At(0, 3), At(0, 5.0 / 3)});
}

}  // namespace
}  // namespace thalweg::core

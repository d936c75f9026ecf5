#include "core/units/units.h"

#include <utility>

#include "core/sets/catalogue.h"
#include "core/sets/polyhedron.h"
#include "core/units/guess.h"
#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

Problem From(Vector x0, std::shared_ptr<const Set> set = nullptr) {
  const Index n = x0.size();
  return MakeProblem(QuadraticAround(Matrix::Identity(n, n), Vector::Zero(n)), std::move(x0),
                     std::move(set));
}

Sample At(const Vector& x, const Vector& gradient) {
  Sample sample;
  sample.x = x;
  sample.gradient = gradient;
  return sample;
}

TEST(GuessTest, TheStartComesFirstAndThenTheBounds) {
  const Problem problem =
      From(Vector{{3e5, 0, 1000, 0}},
           MakeBox(4, Vector{{-kInfinity, -2e-6, 999, 0}}, Vector{{kInfinity, 1e-6, 1001, 1e20}})
               .value());
  EXPECT_EQ(SizesAtStart(problem, At(problem.x0, Vector::Zero(4))), (Vector{{3e5, 2e-6, 2, 0}}));
}

TEST(GuessTest, ALinearConstraintRelatesTheSizes) {
  const Vector sizes = SizesFromRequest(From(
      Vector{{1, 0}}, MakeAffineSet(2, Matrix{{1, 1e6}}.sparseView(), Vector::Ones(1)).value()));
  EXPECT_NEAR(std::log10(sizes[1] / sizes[0]), -6, 0.5);
}

TEST(GuessTest, TheGradientSpeaksForAStartOfZeroOrNearly) {
  const auto guess = [](const Vector& x0, const Vector& gradient) {
    Sample start = At(x0, gradient);
    start.value = 4;
    return SizesAtStart(From(x0), start);
  };
  EXPECT_EQ(guess(Vector{{2, 0}}, Vector{{1, 1024}}), (Vector{{2, 2.0 / 1024}}));
  EXPECT_EQ(guess(Vector{{2, 0}}, Vector{{0, 1024}}), (Vector{{2, 4.0 / 1024}}));
  EXPECT_EQ(guess(Vector{{2, 2, 1e-10}}, Vector::Ones(3)), Vector::Constant(3, 2));
}

TEST(GuessTest, SizesThatDifferByChanceGetNoUnits) {
  EXPECT_EQ(ChooseUnits(Vector{{0.03, 1, 7, 0}}), Vector::Ones(4));
  EXPECT_EQ(ChooseUnits(Vector{{1.0 / 1000, 1000}}), (Vector{{1.0 / 1024, 1024}}));
}

TEST(UnitsTest, CurvatureCorrectsAGuessThatIsFarOff) {
  const Problem problem = From(Vector::Ones(3));
  for (const double stiffness : {10.0, 1e8}) {
    Units units(problem);
    units.Observe(At(Vector::Zero(3), Vector::Zero(3)),
                  At(Vector::Ones(3), Vector{{1, 1, stiffness}}));
    EXPECT_EQ(units.Revise(), stiffness == 1e8);
    EXPECT_EQ(units.each(), (Vector{{1, 1, stiffness == 1e8 ? 1.0 / 8192 : 1}}));
  }
}

TEST(UnitsTest, AVariableNearZeroKeepsASize) {
  const Problem problem = From(Vector{{2, 1}});
  Units units(problem);
  units.Start(At(problem.x0, Vector::Ones(2)));
  EXPECT_EQ(units.Sizes(Vector{{5, 1e-30}}), (Vector{{5, 1}}));
  EXPECT_GT(units.Sizes(Vector::Zero(2)).minCoeff(), 1e-6);
}

TEST(UnitsTest, DeclaredSizesAreTakenAsTheyAre) {
  Problem problem = From(Vector{{1e5, 1}});
  problem.x_scale = Vector{{3, 1e-3}};
  Units units(problem);
  units.Start(At(problem.x0, Vector::Ones(2)));
  EXPECT_EQ(units.each(), (Vector{{4, 1.0 / 1024}}));
  EXPECT_EQ(units.Sizes(problem.x0), problem.x_scale);
}

TEST(MetricTest, ASetThatCannotBeRescaledKeepsTheEuclideanNorm) {
  const Vector units{{1, 2, 4, 8}};
  EXPECT_EQ(Metric(From(Vector::Ones(4), MakeOrthant(4).value()), units).units(), units);
  EXPECT_TRUE(
      Metric(From(Vector::Ones(4), MakeNuclearBall({4, 2}, 1).value()), units).is_euclidean());
}

}  // namespace
}  // namespace thalweg::core

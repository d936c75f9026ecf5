#include "core/stopping/assessment.h"

#include <cmath>

#include "gtest/gtest.h"

namespace thalweg::core {
namespace {

// What is seen of a quadratic at `error` from its minimizer, along the columns of `moves`.
Evidence Observe(const Matrix& hessian, const Vector& error, const Matrix& moves) {
  return {.residual = hessian * error,
          .excused = Vector::Zero(error.size()),
          .hidden = Vector::Zero(error.size()),
          .chords = {.moves = 1e-4 * moves,
                     .changes = 1e-4 * hessian * moves,
                     .roundings = 0 * moves,
                     .doubts = Vector::Zero(moves.cols())}};
}

const Matrix axes = Matrix::Identity(2, 2);
const Matrix valley{{1, 0.999}, {0.999, 1}};

TEST(AssessmentTest, ChordsInEveryDirectionGiveTheDistance) {
  const Assessment found = Assess(Observe(valley, Vector{{1e-3, -2e-3}}, axes));
  EXPECT_NEAR(found.distance, 2e-3, 1e-9);
  EXPECT_EQ(found.worst, 1);
  EXPECT_EQ(found.unexplored.size(), 0);
  EXPECT_FALSE(found.at_rounding);
}

TEST(AssessmentTest, TheScaleOfTheObjectiveDoesNotMatter) {
  for (const double scale : {1e-200, 1e200}) {
    EXPECT_NEAR(Assess(Observe(scale * valley, Vector{{1e-3, -2e-3}}, axes)).distance, 2e-3, 1e-9);
  }
}

TEST(AssessmentTest, AStiffVariableDoesNotVouchForAFlatOne) {
  const Matrix hessian{{1e12, 0}, {0, 1}};
  const Assessment found = Assess(Observe(hessian, Vector{{1e-9, 0.5}}, Vector{{1, 0}}));
  EXPECT_EQ(found.distance, kInfinity);
  EXPECT_EQ(found.worst, 1);
  EXPECT_EQ(found.unexplored, (Vector{{0, -1}}));
}

TEST(AssessmentTest, ChordsAcrossAValleyAskForOneAlongIt) {
  const Assessment found = Assess(Observe(valley, Vector{{1e-4, -1e-4}}, Vector{{1, 1}}));
  EXPECT_NEAR(found.explained, 0, 1e-15);
  ASSERT_EQ(found.unexplored.size(), 2);
  EXPECT_NEAR(found.unexplored.normalized().dot(Vector{{-1, 1}}), std::sqrt(2), 1e-9);
}

TEST(AssessmentTest, AFlatDirectionShowsInTheDifferenceOfTwoChords) {
  const Matrix hessian{{1, 0.999, 0}, {0.999, 1, 0}, {0, 0, 1}};
  const Matrix moves{{1.1, 0.9}, {0.9, 1.1}, {1, 1}};
  EXPECT_LT(Assess(Observe(hessian, Vector::Constant(3, 1e-6), moves)).flattest, 0.01);
}

TEST(AssessmentTest, ADoubtedChordExplainsNothing) {
  Evidence evidence = Observe(valley, Vector{{1e-3, -2e-3}}, axes);
  evidence.chords.doubts.setConstant(2);
  const Assessment found = Assess(evidence);
  EXPECT_EQ(found.explained, 0);
  EXPECT_EQ(found.unexplored.size(), 2);
}

TEST(AssessmentTest, NeitherDoesOneThatIsLostInRounding) {
  Evidence evidence = Observe(valley, Vector{{1e-3, -2e-3}}, axes);
  evidence.chords.roundings.setConstant(2e-4);
  EXPECT_EQ(Assess(evidence).explained, 0);
}

TEST(AssessmentTest, WithoutChordsOnlyAResidualOfRoundingPasses) {
  Evidence evidence = Observe(axes, Vector{{1e-17, 0}}, Matrix(2, 0));
  EXPECT_EQ(Assess(evidence).distance, kInfinity);
  evidence.excused.setConstant(1e-16);
  EXPECT_EQ(Assess(evidence).distance, 0);
}

TEST(AssessmentTest, TheErrorOfFiniteDifferencesCountsAgainstAPoint) {
  Evidence evidence = Observe(axes, Vector::Zero(2), axes);
  evidence.hidden = Vector{{0, 1e-3}};
  const Assessment found = Assess(evidence);
  EXPECT_NEAR(found.distance, 1e-3, 1e-9);
  EXPECT_TRUE(found.at_rounding);
}

TEST(AssessmentTest, AGapIsWeighedByTheFlattestVariableThatItMoves) {
  const auto assess = [](const Vector& toward) {
    Evidence evidence = Observe(Matrix{{1e6, 0}, {0, 1}}, Vector::Zero(2), axes);
    evidence.gap = {1e-3, toward};
    return Assess(evidence);
  };
  EXPECT_LT(assess(Vector{{1, 0}}).distance, 1e-8);
  EXPECT_GT(assess(Vector{{1, 1}}).distance, 1e-4);
  EXPECT_EQ(assess(Vector{{1, 1}}).worst, 1);
}

TEST(AssessmentTest, AResidualThatIsNotANumberDoesNotPass) {
  EXPECT_FALSE(Assess(Observe(axes, Vector{{kNaN, 0}}, axes)).distance <= 1);
}

}  // namespace
}  // namespace thalweg::core

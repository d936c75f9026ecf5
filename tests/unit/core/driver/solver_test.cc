#include "core/driver/solver.h"

#include "core/data/dense_data.h"
#include "core/objectives/fit.h"
#include "core/penalties/catalogue.h"
#include "core/runtime/interrupt.h"
#include "core/sets/catalogue.h"
#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

class EveryFormTest : public testing::TestWithParam<Form> {
 protected:
  static constexpr Index kSize = 12;

  EveryFormTest() {
    std::mt19937_64 random(1);
    for (int i = 0; i < 3; ++i) components_.push_back(RandomPseudoHuber(kSize, random));
    const Vector x0 = RandomVector(kSize, random);
    std::vector<Problem> all = {
        MakeSampledProblem(3, x0), MakeSampledProblem(3, x0, MakeL1Ball(kSize, 4).value()),
        MakeSampledProblem(3, x0, MakeSimplex(kSize, 9).value()),
        MakeSampledProblem(3, x0, MakeBox(kSize, -x0.cwiseAbs(), x0.cwiseAbs()).value())};
    all.back().penalty = MakeL1(kSize, Vector::Constant(1, 0.05)).value();
    all.emplace_back(MakeSampledProblem(3, x0)).remote.insert(Oracle::kProjection);
    for (Problem& problem : all) {
      problem.constants = GetParam().constants;
      if (GetParam().Accepts(problem)) problems_.push_back(problem);
    }
    EXPECT_FALSE(problems_.empty());
    options_.stopping.tolerance = 0;
  }

  const std::vector<Function>& components() const { return components_; }
  const std::vector<Problem>& problems() const { return problems_; }
  std::unique_ptr<Solver> NewSolver(const Problem& problem) const {
    return Solver::Create(problem, options_).value();
  }
  Trace Undisturbed(const Problem& problem) const { return Solve(problem, options_, components_); }

 private:
  std::vector<Function> components_;
  std::vector<Problem> problems_;
  Options options_ = GetParam().MakeOptions(150);
};

TEST_P(EveryFormTest, ANewSolverForEachStepGivesTheSameBits) {
  for (const Problem& problem : problems()) {
    std::unique_ptr<Solver> solver = NewSolver(problem);
    Trace trace;
    while (TraceStep(*solver, trace, components())) {
      const Checkpoint checkpoint = solver->Save();
      solver = NewSolver(problem);
      ASSERT_TRUE(solver->Restore(checkpoint).ok());
    }
    EXPECT_GT(trace.points.size(), 10U);
    EXPECT_TRUE(trace == Undisturbed(problem));
  }
}

TEST_P(EveryFormTest, PausingAtEveryChanceGivesTheSameBits) {
  for (const Problem& problem : problems()) {
    const std::unique_ptr<Solver> solver = NewSolver(problem);
    Trace trace;
    EXPECT_EQ(solver->Advance(Clock::time_point::min()), Solver::Event::kPaused);
    while (TraceStep(*solver, trace, components(), Clock::time_point::min())) {
    }
    EXPECT_TRUE(trace == Undisturbed(problem));
  }
}

TEST_P(EveryFormTest, StoppingAtAnyPauseLeavesAConsistentPoint) {
  for (const Problem& problem : problems()) {
    for (int pauses = 5; pauses < 90; ++pauses) {
      const std::unique_ptr<Solver> solver = NewSolver(problem);
      double least = kInfinity;
      for (int i = 0; i < pauses; ++i) {
        const Solver::Event event = solver->Advance(Clock::time_point::min());
        if (event == Solver::Event::kQuery) Answer(components(), *solver);
        if (event == Solver::Event::kIterate) least = std::min(least, solver->point().Objective());
      }
      solver->Stop({StopReason::kCancelled, ""});
      double value = 0;
      Vector gradient;
      for (const Function& component : components()) {
        value += component(solver->point().x, gradient) / 3;
      }
      EXPECT_EQ(solver->point().value, value);
      EXPECT_LE(solver->point().Objective(), least + 1e-12);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(All, EveryFormTest, testing::ValuesIn(AllForms()),
                         [](const auto& tested) { return tested.param.name; });

TEST(SolverTest, AChangeOfMethodAtAKinkSurvivesEveryCheckpoint) {
  std::mt19937_64 random(1);
  const Matrix rows = RandomVector(100, random).reshaped(20, 5);
  const Vector targets = RandomVector(20, random);
  const std::vector<Function> errors = {[&](const Vector& x, Vector& gradient) {
    gradient = rows.transpose() * (rows * x - targets).cwiseSign();
    return (rows * x - targets).lpNorm<1>();
  }};
  Problem problem;
  problem.x0 = Vector::Zero(5);
  problem.remote = {Oracle::kValue, Oracle::kGradient};
  std::unique_ptr<Solver> solver = Solver::Create(problem, {}).value();
  EXPECT_EQ(solver->choice().name, "quasi-newton");
  Trace trace;
  while (TraceStep(*solver, trace, errors)) {
    const Checkpoint checkpoint = solver->Save();
    solver = Solver::Create(problem, {}).value();
    ASSERT_TRUE(solver->Restore(checkpoint).ok());
  }
  EXPECT_EQ(solver->choice().name, "bundle");
  EXPECT_EQ(trace.reason, StopReason::kConverged);
  EXPECT_TRUE(trace == Solve(problem, {}, errors));
}

TEST(SolverTest, AFitCanBeStoppedDuringAnInterrupt) {
  Problem problem;
  problem.x0 = Vector::Ones(1);
  problem.remote = {Oracle::kResiduals, Oracle::kResidualJacobian};
  const std::unique_ptr<Solver> solver = Solver::Create(problem, {}).value();
  ASSERT_EQ(solver->Advance(), Solver::Event::kQuery);
  for (const RemoteCall& call : solver->query()) *call.vector = Vector{{1, 2}};
  ASSERT_EQ(solver->Advance(), Solver::Event::kQuery);

  const std::atomic<bool> interrupted = true;
  const InterruptScope scope(interrupted);
  solver->Stop({StopReason::kCancelled, ""});
  EXPECT_EQ(solver->point().value, 2.5);
  EXPECT_EQ(solver->estimates().no_covariance, "the solve was stopped at once");
}

TEST(SolverTest, AFitThatWasStoredInUncenteredColumnsGoesOn) {
  const Vector times = 1e9 + Vector::LinSpaced(40, 0, 39).array();
  const Vector labels = (times.array() - 1e9 - 20 + 9 * times.array().sin()).sign();
  Problem problem;
  problem.x0 = Vector::Zero(2);
  problem.objective =
      Fit::Make(MakeDenseData(40, 1, SharedArray<double>::Own(Vector(times))).value(),
                Loss::Make(Loss::Kind::kLogistic, 40, labels, {}, 1).value(), true)
          .value();
  std::unique_ptr<Solver> solver = Solver::Create(problem, {}).value();
  ASSERT_EQ(solver->Advance(), Solver::Event::kIterate);
  Checkpoint checkpoint = solver->Save();
  ASSERT_GT(std::erase_if(checkpoint,
                          [](auto& field) { return field.first.starts_with("method.centered."); }),
            0U);

  solver = Solver::Create(problem, {}).value();
  ASSERT_TRUE(solver->Restore(checkpoint).ok());
  Trace trace;
  while (TraceStep(*solver, trace)) {
  }
  EXPECT_EQ(trace.reason, StopReason::kConverged);
  EXPECT_NEAR(trace.result[0], Solve(problem, {}).result[0], 1e-6);
}

TEST(SolverTest, AnIncompleteCheckpointIsRefused) {
  std::mt19937_64 random(1);
  const Problem problem = MakeProblem(RandomPseudoHuber(3, random), Vector::Zero(3));
  const std::unique_ptr<Solver> solver = Solver::Create(problem, {}).value();
  ASSERT_EQ(solver->Advance(), Solver::Event::kIterate);
  Checkpoint checkpoint = solver->Save();
  ASSERT_EQ(checkpoint.erase("method.model.basis"), 1U);
  EXPECT_EQ(Solver::Create(problem, {}).value()->Restore(checkpoint).message(),
            "the checkpoint has no usable field method.model.basis");
}

}  // namespace
}  // namespace thalweg::core

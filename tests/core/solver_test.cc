#include "core/solver.h"

#include "core/penalties/l1.h"
#include "core/sets/box.h"
#include "core/sets/l1_ball.h"
#include "gtest/gtest.h"
#include "tests/core/in_process.h"

namespace thalweg::core {
namespace {

class EveryFormTest : public testing::TestWithParam<Form> {
 protected:
  static std::vector<Problem> Problems() {
    std::mt19937_64 random(1);
    const Function function = RandomPseudoHuber(12, random);
    const Vector x0 = RandomVector(12, random);
    std::vector<Problem> problems = {MakeProblem(function, x0, MakeL1Ball(9).value())};
    if (!GetParam().IsFrankWolfe()) {
      problems.push_back(MakeProblem(function, x0));
      problems.push_back(
          MakeProblem(function, x0, MakeBox(12, -x0.cwiseAbs(), x0.cwiseAbs()).value()));
      problems.back().penalty = MakeL1(12, Vector::Constant(1, 0.05)).value();
    }
    for (Problem& problem : problems) {
      if (GetParam().declares_smoothness) problem.constants.smoothness = 2;
    }
    return problems;
  }

  static Options MakeOptions() {
    Options options;
    options.method = GetParam().method;
    options.stopping.tolerance = 0;
    options.stopping.max_iterations = 150;
    return options;
  }
};

TEST_P(EveryFormTest, ANewSolverForEachStepGivesTheSameBits) {
  for (const Problem& problem : Problems()) {
    std::unique_ptr<Solver> solver = Solver::Create(problem, MakeOptions()).value();
    Trace trace;
    while (TraceStep(*solver, trace)) {
      const Checkpoint checkpoint = solver->Save();
      solver = Solver::Create(problem, MakeOptions()).value();
      ASSERT_TRUE(solver->Restore(checkpoint).ok());
    }
    EXPECT_GT(trace.points.size(), 10U);
    EXPECT_TRUE(trace == Solve(problem, MakeOptions()));
  }
}

TEST_P(EveryFormTest, PausingAtEveryChanceGivesTheSameBits) {
  for (const Problem& problem : Problems()) {
    const std::unique_ptr<Solver> solver = Solver::Create(problem, MakeOptions()).value();
    Trace trace;
    EXPECT_EQ(solver->Advance(Clock::time_point::min()), Solver::Event::kPaused);
    while (TraceStep(*solver, trace, Clock::time_point::min())) {
    }
    EXPECT_TRUE(trace == Solve(problem, MakeOptions()));
  }
}

TEST_P(EveryFormTest, StoppingAtAnyPauseLeavesAConsistentPoint) {
  for (const Problem& problem : Problems()) {
    for (int pauses = 4; pauses < 60; ++pauses) {
      const std::unique_ptr<Solver> solver = Solver::Create(problem, MakeOptions()).value();
      double least = kInfinity;
      for (int i = 0; i < pauses; ++i) {
        if (solver->Advance(Clock::time_point::min()) != Solver::Event::kIterate) continue;
        least = std::min(least, solver->point().Objective());
      }
      solver->Stop({StopReason::kCancelled, ""});
      Vector gradient;
      EXPECT_EQ(solver->point().value, problem.objective->Evaluate(solver->point().x, gradient));
      EXPECT_LE(solver->point().Objective(), least + 1e-12);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(All, EveryFormTest, testing::ValuesIn(AllForms()),
                         [](const auto& tested) { return tested.param.name; });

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

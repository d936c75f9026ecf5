#include "server/session/solve_record.h"

#include "gtest/gtest.h"
#include "tests/support/rig.h"

namespace thalweg::server {
namespace {

v1::SolveRequest NamedRequest(int iterations = 5) {
  v1::SolveRequest request = QuarticRequest(iterations);
  request.set_request_id("name");
  return request;
}

SolveRecord EndedBy(v1::StopReason reason) {
  SolveRecord solve("id", NamedRequest());
  Engine::Output output;
  output.events.resize(2);
  output.events[0].set_events(1);
  output.events[0].mutable_opened();
  output.events[1].mutable_result()->set_stop_reason(reason);
  output.events[1].mutable_result()->set_iterations(5);
  solve.Add(output);
  return solve;
}

TEST(SolveRecordTest, OnlyTheSameRequestOrAClientWithOraclesMayAttach) {
  const SolveRecord solve("id", NamedRequest());
  EXPECT_TRUE(solve.Vet({.listener = nullptr, .request = NamedRequest()}).ok());
  EXPECT_TRUE(absl::IsAlreadyExists(solve.Vet({.listener = nullptr, .request = NamedRequest(6)})));
  EXPECT_FALSE(solve.Vet({.listener = nullptr, .no_oracles = true}).ok());
  EXPECT_TRUE(
      EndedBy(v1::STOP_REASON_CONVERGED).Vet({.listener = nullptr, .no_oracles = true}).ok());
  EXPECT_TRUE(absl::IsNotFound(SolveRecord("id", QuarticRequest(5)).Vet({})));
}

TEST(SolveRecordTest, AResumptionTakesBackTheResultButNoIteration) {
  SolveRecord solve = EndedBy(v1::STOP_REASON_MAX_ITERATIONS);
  EXPECT_EQ(solve.info().stop_reason(), v1::STOP_REASON_MAX_ITERATIONS);
  v1::Stopping budget;
  budget.set_max_iterations(2);
  solve.Attach({.listener = nullptr, .resume = budget});
  ASSERT_TRUE(solve.resume_pending());
  EXPECT_TRUE(solve.Resume());
  EXPECT_EQ(solve.progress(), SolveRecord::Progress::kRunning);
  EXPECT_EQ(solve.info().stop_reason(), v1::STOP_REASON_UNSPECIFIED);
  EXPECT_EQ(solve.head().budgets().at(0).max_iterations(), 5);
}

TEST(SolveRecordTest, TheSameRequestResumesOnlyASolveThatWasBrokenOff) {
  for (const auto reason :
       {v1::STOP_REASON_CANCELLED, v1::STOP_REASON_MAX_CALLS, v1::STOP_REASON_CONVERGED}) {
    SolveRecord solve = EndedBy(reason);
    solve.Attach({.listener = nullptr, .request = NamedRequest()});
    EXPECT_EQ(solve.resume_pending(), reason == v1::STOP_REASON_CANCELLED) << reason;
  }
}

}  // namespace
}  // namespace thalweg::server

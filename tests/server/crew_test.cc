#include "server/shards/crew.h"

#include "gtest/gtest.h"
#include "tests/server/rig.h"

namespace thalweg::server {
namespace {

Crew::Open Ticketed(std::uint64_t ticket) {
  return std::make_shared<Question>(Question{{}, ticket});
}

TEST(CrewTest, AShardFallsBackToTheOlderWorkerWhenTheNewerGoesSilent) {
  using std::chrono::seconds;
  const auto older = std::make_shared<Probe>();
  const auto newer = std::make_shared<Probe>();
  const Crew::Time start;
  Crew crew;
  crew.Add({.stream = older, .heard = start + seconds(60)});
  crew.Add({.stream = newer, .heard = start});
  crew.Ask(0, Ticketed(7));
  const auto drop_silent = [&](seconds time) {
    return crew.Remove([&](const auto& worker) { return Crew::IsSilent(worker, start + time); });
  };

  EXPECT_TRUE(drop_silent(seconds(64)).empty());
  EXPECT_EQ(crew.TakeDue(*crew.Find(*older)), nullptr);
  EXPECT_NE(crew.TakeDue(*crew.Find(*newer)), nullptr);
  EXPECT_EQ(drop_silent(seconds(66)).size(), 1U);
  EXPECT_NE(crew.TakeDue(*crew.Find(*older)), nullptr);
}

TEST(CrewTest, AnAnswerToAWithdrawnQuestionSettlesNothing) {
  Crew crew;
  Crew::Worker& worker = crew.Add({.stream = std::make_shared<Probe>()});
  crew.Ask(0, Ticketed(7));
  ASSERT_NE(crew.TakeDue(worker), nullptr);
  crew.Ask(0, Ticketed(9));
  EXPECT_EQ(crew.TakeDue(worker), nullptr);
  EXPECT_FALSE(crew.Settle(0, worker.ticket));
  EXPECT_TRUE(crew.Settle(0, 9));
  EXPECT_FALSE(crew.Settle(0, 9));
}

}  // namespace
}  // namespace thalweg::server

#include "server/shards/shard_workers.h"

#include "gtest/gtest.h"
#include "tests/support/fake_cluster.h"
#include "tests/support/rig.h"

namespace thalweg::server {
namespace {

class ShardWorkersTest : public testing::Test {
 protected:
  ShardWorkers::Worker& Join(const std::shared_ptr<Probe>& stream, int second = 0) {
    workers.Join(0, stream, Time(std::chrono::seconds(second)));
    return *workers.Find(*stream);
  }

  void Ask(std::uint64_t ticket) {
    workers.Ask(0, std::make_shared<Question>(Question{{}, ticket}));
  }

  void DropSilent(int second) {
    const Time now{std::chrono::seconds(second)};
    workers.Drop([&](const auto& worker) { return worker.IsSilent(now); }, absl::OkStatus(), false);
    std::exchange(notices, {}).Deliver();
  }

  FakeCluster cluster;
  Key key;
  Lease lease{&cluster, key, /*may_be_stored=*/false};
  Notices notices;
  ShardWorkers workers{lease, notices};
};

TEST_F(ShardWorkersTest, AShardFallsBackToTheOlderWorkerWhenTheNewerGoesSilent) {
  const auto older = std::make_shared<Probe>();
  const auto newer = std::make_shared<Probe>();
  Join(older, 60);
  Join(newer, 0);
  Ask(7);
  DropSilent(64);
  EXPECT_EQ(workers.TakeDue(*workers.Find(*older)), nullptr);
  EXPECT_NE(workers.TakeDue(*workers.Find(*newer)), nullptr);
  DropSilent(66);
  EXPECT_TRUE(newer->dismissed);
  EXPECT_NE(workers.TakeDue(*workers.Find(*older)), nullptr);
}

TEST_F(ShardWorkersTest, AnAnswerCountsOnceAndOnlyForTheOpenQuestion) {
  ShardWorkers::Worker& worker = Join(std::make_shared<Probe>());
  Ask(7);
  ASSERT_NE(workers.TakeDue(worker), nullptr);
  Ask(9);
  EXPECT_EQ(workers.TakeDue(worker), nullptr);
  EXPECT_FALSE(workers.Hear(worker, {}, {}).has_value());
  ASSERT_NE(workers.TakeDue(worker), nullptr);
  EXPECT_TRUE(workers.Hear(worker, {}, {}).has_value());
  EXPECT_FALSE(workers.Hear(worker, {}, {}).has_value());
}

TEST_F(ShardWorkersTest, AReplicaIsAskedAgainUntilItReportsTheQuestion) {
  Ask(7);
  stored::ReplicaMessage::Worker report;
  workers.Hear(2, report, {});
  workers.Hear(2, report, {});
  report.set_ticket(7);
  workers.Hear(2, report, {});
  ASSERT_EQ(cluster.sent.size(), 2U);
  EXPECT_EQ(cluster.sent[1].second.question().ticket(), 7U);
  report.mutable_answer();
  EXPECT_TRUE(workers.Hear(2, report, {}).has_value());
}

TEST_F(ShardWorkersTest, FromAfarAnswersAndDeparturesGoToTheHolder) {
  lease.Vacate();
  lease.See({false, 3, 9, ""});
  ShardWorkers::Worker& worker = Join(std::make_shared<Probe>());
  Ask(7);
  workers.TakeDue(worker);
  EXPECT_FALSE(workers.Hear(worker, {}, {}).has_value());
  DropSilent(100);
  ASSERT_EQ(cluster.sent.size(), 2U);
  EXPECT_EQ(cluster.sent[0].first, 3);
  EXPECT_TRUE(cluster.sent[0].second.worker().has_answer());
  EXPECT_TRUE(cluster.sent[1].second.worker().gone());
}

}  // namespace
}  // namespace thalweg::server

#include "server/cluster/lease.h"

#include "gtest/gtest.h"
#include "tests/support/fake_cluster.h"

namespace thalweg::server {
namespace {

class LeaseTest : public testing::Test {
 protected:
  using Standing = Lease::Standing;

  static Cluster::Lease Mine(std::int64_t fence) { return {true, 1, fence, ""}; }

  void Hold(std::int64_t fence) {
    lease.BeginLook();
    lease.See(Mine(fence));
    lease.Occupy();
  }

  FakeCluster cluster;
  Key key{"owner", Key::Kind::kSession, "id"};
  Lease lease{&cluster, key, /*may_be_stored=*/true};
};

TEST_F(LeaseTest, ASolveThatIsNeverStoredNeedsNone) {
  Lease unstored(&cluster, key, /*may_be_stored=*/false);
  unstored.Doubt();
  EXPECT_EQ(unstored.standing(), Standing::kUnshared);
  EXPECT_TRUE(unstored.takes_commands());
  EXPECT_FALSE(lease.takes_commands());
}

TEST_F(LeaseTest, ADoubtThatComesDuringALookOutlastsIt) {
  lease.BeginLook();
  lease.Doubt();
  lease.See(Mine(5));
  lease.Occupy();
  lease.LookSoon();
  EXPECT_EQ(lease.standing(), Standing::kInDoubt);
  lease.BeginLook();
  EXPECT_FALSE(lease.See(Mine(5)));
  lease.LookSoon();
  EXPECT_EQ(lease.standing(), Standing::kHeld);
}

TEST_F(LeaseTest, ANewFenceIsALossEvenIfTheLeaseIsOursAgain) {
  Hold(5);
  EXPECT_TRUE(lease.See(Mine(7)));
  EXPECT_EQ(lease.standing(), Standing::kLost);
  EXPECT_FALSE(lease.takes_commands());
  lease.Vacate();
  EXPECT_EQ(lease.standing(), Standing::kLookDue);
}

TEST_F(LeaseTest, APromiseStopsCommandsAndEndsWithTheLease) {
  Hold(5);
  lease.PromiseTo(2);
  EXPECT_FALSE(lease.takes_commands());
  lease.Vacate();
  Hold(8);
  EXPECT_TRUE(lease.takes_commands());
}

TEST_F(LeaseTest, AMessageNamesTheSolveTheSenderAndTheFence) {
  lease.See({false, 3, 9, ""});
  lease.SendToHolder({});
  ASSERT_EQ(cluster.sent.size(), 1U);
  const auto& [to, message] = cluster.sent[0];
  EXPECT_EQ(to, 3);
  EXPECT_EQ(message.owner() + " " + message.session_id(), "owner id");
  EXPECT_EQ(message.sender(), 1);
  EXPECT_EQ(message.fence(), 9);
}

}  // namespace
}  // namespace thalweg::server

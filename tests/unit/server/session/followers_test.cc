#include "server/session/followers.h"

#include "gtest/gtest.h"
#include "tests/support/rig.h"

namespace thalweg::server {
namespace {

class FollowersTest : public testing::Test {
 protected:
  void Deliver() { std::exchange(notices, {}).Deliver(); }

  Notices notices;
  Followers followers{notices};
  std::shared_ptr<Probe> first = std::make_shared<Probe>();
  std::shared_ptr<Probe> second = std::make_shared<Probe>();
};

TEST_F(FollowersTest, ANewClientDisplacesTheOldOneButOnlyOnDelivery) {
  followers.Add(Followers::Client{first, "a"});
  followers.Add(Followers::Client{second, "b"});
  EXPECT_EQ(followers.AsClient(*first), nullptr);
  EXPECT_NE(followers.AsClient(*second), nullptr);
  EXPECT_FALSE(first->dismissed);
  Deliver();
  EXPECT_EQ(first->code, absl::StatusCode::kAborted);
  EXPECT_TRUE(second->admitted);
}

TEST_F(FollowersTest, AClientThatDisplacesItselfMayComeBack) {
  followers.Add(Followers::Client{first, "a"});
  EXPECT_TRUE(absl::IsUnavailable(followers.Displacement("a")));
  followers.Add(Followers::Client{second, ""});
  EXPECT_TRUE(absl::IsAborted(followers.Displacement("")));
}

TEST_F(FollowersTest, OneThatHasLeftOrWasDismissedIsNotDismissedAgain) {
  followers.Add(command::Watch{first, /*cancels=*/true});
  followers.Add(command::Watch{second});
  EXPECT_TRUE(followers.has_canceller());
  followers.Forget(*first);
  EXPECT_FALSE(followers.has_canceller());
  followers.DismissWatchers(absl::NotFoundError(""));
  followers.DismissWatchers(absl::InternalError(""));
  Deliver();
  EXPECT_FALSE(first->dismissed);
  EXPECT_EQ(second->code, absl::StatusCode::kNotFound);
  EXPECT_FALSE(followers.has_onlookers());
}

TEST_F(FollowersTest, ADeletionWaitsForTheSolvesNextHolder) {
  followers.Add(command::Delete{first});
  followers.DeferDeleters();
  EXPECT_FALSE(followers.has_deleters());
  const std::vector<Command> deferred = followers.TakeDeferred();
  ASSERT_EQ(deferred.size(), 1U);
  EXPECT_EQ(std::get<command::Delete>(deferred[0]).listener, first);
}

}  // namespace
}  // namespace thalweg::server

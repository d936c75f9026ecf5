#include "server/session/memory_budget.h"

#include <string>

#include "gtest/gtest.h"
#include "server/store/sqlite_store.h"

namespace thalweg::server {
namespace {

// Of 64 MB, 8 are kept for claims of up to 1.
class MemoryBudgetTest : public testing::Test {
 protected:
  using Standing = MemoryBudget::Standing;
  static constexpr std::int64_t kMegabyte = 1'000'000;

  auto Claim(std::int64_t megabytes, bool is_urgent = false, bool can_sleep = true) {
    return budget.Request(user, {megabytes * kMegabyte, is_urgent, can_sleep});
  }

  void EndAllTurns() { budget.Tick(now += std::chrono::hours(1)); }

  BlobOrError Upload(std::int64_t megabytes) {
    return blobs.Put(user, std::string(megabytes * kMegabyte, 'x'));
  }

  std::string user;  // of the claims and uploads that follow
  Time now = Clock::now();
  const std::unique_ptr<Store> store = OpenSqliteStore("", kMegabyte).value();
  BlobStore blobs{*store, 40 * kMegabyte};
  MemoryBudget budget{64 * kMegabyte, blobs};
};

TEST_F(MemoryBudgetTest, LargeClaimsAreGrantedInOrderAndSmallOnesPassThem) {
  auto first = Claim(30);
  EXPECT_EQ(first->standing(), Standing::kHeld);
  const auto second = Claim(30);
  const auto third = Claim(2);
  const auto small = Claim(1);
  EXPECT_EQ(first->standing(), Standing::kContested);
  EXPECT_EQ(second->standing(), Standing::kQueued);
  EXPECT_EQ(third->standing(), Standing::kQueued);
  EXPECT_EQ(small->standing(), Standing::kHeld);
  first.reset();
  EXPECT_EQ(second->standing(), Standing::kHeld);
  EXPECT_EQ(third->standing(), Standing::kHeld);
  EXPECT_EQ(budget.TakeCensus().bytes, 33 * kMegabyte);
}

TEST_F(MemoryBudgetTest, ATurnEndsOnlyWhileSomeoneWaits) {
  const auto holder = Claim(50);
  const auto small = Claim(1);
  EndAllTurns();
  EXPECT_EQ(holder->standing(), Standing::kHeld);
  auto waiter = Claim(50);
  EXPECT_EQ(holder->standing(), Standing::kRecalled);
  EXPECT_EQ(small->standing(), Standing::kHeld);
  waiter.reset();
  EXPECT_EQ(holder->standing(), Standing::kHeld);
}

TEST_F(MemoryBudgetTest, AnUrgentClaimRecallsNoMoreThanItNeedsAndGetsNoTurnOutOfOrder) {
  const auto awake = Claim(15, false, /*can_sleep=*/false);
  auto older = Claim(20);
  const auto newer = Claim(20);
  const auto patient = Claim(20);
  const auto urgent = Claim(20, /*is_urgent=*/true);
  EXPECT_EQ(urgent->standing(), Standing::kNext);
  EXPECT_EQ(awake->standing(), Standing::kContested);
  EXPECT_EQ(older->standing(), Standing::kRecalled);
  EXPECT_EQ(newer->standing(), Standing::kContested);
  older.reset();
  EXPECT_EQ(urgent->standing(), Standing::kRecalled);
  EXPECT_EQ(patient->standing(), Standing::kQueued);
  EXPECT_EQ(newer->standing(), Standing::kContested);
}

TEST_F(MemoryBudgetTest, SmallClaimsBeyondTheReserveCannotStarveALargeOne) {
  std::vector<std::unique_ptr<MemoryBudget::Claim>> small;
  while (small.size() < 20) small.push_back(Claim(1));
  const auto whole = Claim(64);
  EXPECT_EQ(Claim(1)->standing(), Standing::kQueued);
  EndAllTurns();
  EXPECT_EQ(small[0]->standing(), Standing::kRecalled);
  small.resize(8);
  EXPECT_EQ(whole->standing(), Standing::kHeld);
}

TEST_F(MemoryBudgetTest, AClaimThatShrinksLetsOthersIn) {
  const auto alone = Claim(64);
  const auto other = Claim(50);
  alone->Resize(kMegabyte);
  EXPECT_EQ(alone->standing(), Standing::kHeld);
  EXPECT_EQ(other->standing(), Standing::kHeld);
  EXPECT_EQ(budget.TakeCensus().bytes, 51 * kMegabyte);
}

TEST_F(MemoryBudgetTest, AClaimThatGrowsPastTheLimitHasTheOldestMakeWay) {
  const auto older = Claim(20);
  const auto growing = Claim(20);
  growing->Resize(50 * kMegabyte);
  EXPECT_EQ(older->standing(), Standing::kRecalled);
  EXPECT_EQ(budget.TakeCensus().bytes, 70 * kMegabyte);
}

TEST_F(MemoryBudgetTest, AClaimThatOnlyTriesToGrowTakesWhatIsFree) {
  const auto other = Claim(20);
  const auto growing = Claim(20);
  EXPECT_FALSE(growing->TryResize(50 * kMegabyte));
  EXPECT_TRUE(growing->TryResize(40 * kMegabyte));
  EXPECT_EQ(other->standing(), Standing::kHeld);
  EXPECT_EQ(budget.TakeCensus().bytes, 60 * kMegabyte);
}

TEST_F(MemoryBudgetTest, ALightUserWaitsNeitherForAHeavyOnesQueueNorForTheirTurn) {
  auto holder = Claim(50);
  const auto queued = Claim(50);
  budget.Tick(now += std::chrono::milliseconds(500));
  ASSERT_EQ(holder->standing(), Standing::kContested);
  user = "light";
  const auto light = Claim(20);
  EXPECT_EQ(holder->standing(), Standing::kRecalled);
  holder.reset();
  EXPECT_EQ(queued->standing(), Standing::kQueued);
  user = "";
  const auto urgent = Claim(50, /*is_urgent=*/true);
  EXPECT_EQ(light->standing(), Standing::kContested);
}

TEST_F(MemoryBudgetTest, TwoUsersGetTheSameTimeWhateverTheNumberOfTheirSolves) {
  std::vector<std::unique_ptr<MemoryBudget::Claim>> claims(10);
  int ticks_of_the_single_solve = 0;
  for (int tick = 0; tick < 1000; ++tick) {
    for (std::size_t k = 0; k < claims.size(); ++k) {
      user = k == 0 ? "one" : "many";
      if (claims[k] && claims[k]->standing() == Standing::kRecalled) claims[k].reset();
      if (!claims[k]) claims[k] = Claim(50);
    }
    if (!IsWaiting(claims[0]->standing())) ++ticks_of_the_single_solve;
    budget.Tick(now += std::chrono::milliseconds(100));
  }
  EXPECT_NEAR(ticks_of_the_single_solve, 500, 50);
}

TEST_F(MemoryBudgetTest, FreshUploadsCountAndAreLostOnlyToAClaimThatFitsNoOtherWay) {
  auto older = Claim(20);
  auto newer = Claim(20);
  const std::string name = Upload(30).value()->name();
  budget.Tick(now);
  EXPECT_EQ(older->standing(), Standing::kRecalled);
  older.reset();
  EXPECT_EQ(newer->standing(), Standing::kHeld);
  const auto large = Claim(50);
  EXPECT_TRUE(blobs.Find("", name).ok());
  newer.reset();
  EXPECT_EQ(large->standing(), Standing::kHeld);
  EXPECT_FALSE(blobs.Find("", name).ok());
}

TEST_F(MemoryBudgetTest, AnUploadThatHasLongBeenUnusedMakesRoom) {
  ASSERT_TRUE(Upload(30).ok());
  const auto first = Claim(20);
  const auto second = Claim(20);
  EXPECT_EQ(second->standing(), Standing::kQueued);
  EndAllTurns();
  EXPECT_EQ(first->standing(), Standing::kHeld);
  EXPECT_EQ(second->standing(), Standing::kHeld);
}

}  // namespace
}  // namespace thalweg::server

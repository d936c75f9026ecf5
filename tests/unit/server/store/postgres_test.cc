// usage: postgres_test URL, of a database that it may empty. tests/e2e/sessions/test_replicas.py
// runs it.

#include <atomic>
#include <thread>
#include <vector>

#include "gtest/gtest.h"
#include "server/runtime/errors.h"
#include "server/store/postgres/connection.h"
#include "server/store/postgres/postgres_store.h"
#include "tests/support/store_under_test.h"

namespace thalweg::server {
namespace {

std::string& Url() {
  static std::string url;
  return url;
}

void RunSql(const std::string& sql) {
  ASSERT_TRUE(postgres::Connection(Url()).RunScript(sql).ok());
}

std::unique_ptr<Store> Join(std::int64_t bytes_per_owner = 1 << 30) {
  return OpenPostgresStore(
             {.url = Url(), .bytes_per_owner = bytes_per_owner, .lease = std::chrono::minutes(1)})
      .value();
}

class ClusterTest : public testing::Test {
 protected:
  // As if it had been paused since before the database started.
  static void Lapse(Store& store) {
    RunSql("UPDATE replicas SET term = '0 s' WHERE number = " +
           std::to_string(store.cluster()->self()));
  }

  Cluster::Lease Claim(Store& store) const { return store.cluster()->Claim(key).value(); }

  absl::Status Write(Store& store, std::int64_t fence, const std::string& summary) const {
    return store.Write(key, {.creates = true, .summary = summary, .fence = fence});
  }

  const Key key{"owner", Key::Kind::kSession, "id"};
  const std::unique_ptr<Store> first = OpenStoreUnderTest(1 << 30);
  const std::unique_ptr<Store> second = Join();
};

TEST_F(ClusterTest, AnOldHolderCanNeitherWriteNorEraseNorRelease) {
  const Cluster::Lease old = Claim(*first);
  ASSERT_TRUE(Write(*first, old.fence, "old").ok());
  EXPECT_EQ(Claim(*first).fence, old.fence);
  EXPECT_FALSE(Claim(*second).mine);
  EXPECT_EQ(Claim(*second).summary, "old");
  EXPECT_FALSE(first->cluster()->Renew().value());

  Lapse(*first);
  const Cluster::Lease taken = Claim(*second);
  ASSERT_TRUE(taken.mine && Write(*second, taken.fence, "new").ok());
  EXPECT_TRUE(first->cluster()->Renew().value());
  EXPECT_TRUE(IsMoved(Write(*first, old.fence, "stale")));
  EXPECT_TRUE(IsMoved(first->Erase(key, old.fence).status()));
  ASSERT_TRUE(first->cluster()->Release(key, old.fence, 0).ok());
  EXPECT_EQ(Claim(*first).summary, "new");

  // Nor does its old fence count once it holds the solve again.
  ASSERT_TRUE(second->cluster()->Release(key, taken.fence, 0).ok());
  ASSERT_TRUE(Claim(*first).mine);
  EXPECT_TRUE(IsMoved(Write(*first, old.fence, "stale")));
}

TEST_F(ClusterTest, OnlyTheHeirCanClaimWhatIsHandedOver) {
  const std::int64_t fence = Claim(*first).fence;
  ASSERT_TRUE(first->cluster()->Release(key, fence, second->cluster()->self()).ok());
  EXPECT_FALSE(Claim(*first).mine);
  EXPECT_TRUE(Claim(*second).mine);
  ASSERT_TRUE(second->cluster()->Resign().ok());
  EXPECT_TRUE(Claim(*first).mine);
}

TEST_F(ClusterTest, OfManyThatClaimALapsedLeaseOneGetsIt) {
  std::vector<std::unique_ptr<Store>> rivals(4);
  for (auto& rival : rivals) rival = Join();
  Lapse(*first);
  for (int round = 0; round < 50; ++round) {
    const Key contested{"", Key::Kind::kSession, std::to_string(round)};
    ASSERT_TRUE(first->cluster()->Claim(contested).value().mine);
    std::atomic<int> winners = 0;
    std::vector<std::jthread> threads(rivals.size());
    for (std::size_t k = 0; k < rivals.size(); ++k) {
      threads[k] = std::jthread(
          [&, k] { winners += rivals[k]->cluster()->Claim(contested).value().mine ? 1 : 0; });
    }
    threads.clear();
    EXPECT_EQ(winners, 1);
  }
}

TEST_F(ClusterTest, WhatIsHeldIsNeitherTakenUpNorExpired) {
  const Store::Change running{
      .creates = true, .role = Store::Role::kRunning, .fence = Claim(*first).fence};
  ASSERT_TRUE(first->Write(key, running).ok());
  EXPECT_TRUE(second->ListUnused(-1).value().empty());
  EXPECT_TRUE(second->ListRunning().value().empty());
  Lapse(*first);
  EXPECT_EQ(second->ListRunning().value(), std::vector{key});
}

TEST_F(ClusterTest, AWriteThatSeemedToFailCanBeMadeAgain) {
  const Store::Change change{.creates = true, .parts = {{"journal.1", "12345"}}};
  ASSERT_TRUE(first->Write(key, change).ok());
  ASSERT_TRUE(first->Write(key, change).ok());
  EXPECT_EQ(first->Find(key).value().value_or(Store::Entry()).size, 5);
}

TEST_F(ClusterTest, MessagesArriveInOrderEvenIfTheyWereSentBeforeAnyoneListened) {
  const std::vector<std::string> sent = {"one", std::string(3 << 20, '\0'), "three"};
  for (const std::string& letter : sent) first->cluster()->Send(second->cluster()->self(), letter);
  std::vector<std::string> received;
  for (int round = 0; round < 100 && received.size() < sent.size(); ++round) {
    std::ranges::copy(second->cluster()->Receive().value(), std::back_inserter(received));
  }
  EXPECT_EQ(received, sent);
  EXPECT_TRUE(first->cluster()->Receive().value().empty());
}

}  // namespace

std::unique_ptr<Store> OpenStoreUnderTest(std::int64_t bytes_per_owner) {
  RunSql("DROP SCHEMA IF EXISTS thalweg CASCADE");
  return Join(bytes_per_owner);
}

}  // namespace thalweg::server

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  if (argc != 2) return 2;
  thalweg::server::Url() = argv[1];
  return RUN_ALL_TESTS();
}

#include "server/session/pending_query.h"

#include "gtest/gtest.h"

namespace thalweg::server {
namespace {

Engine::Query Numbered(std::uint64_t id) {
  Engine::Query query{.message = {}, .fingerprint = 100 + id};
  query.message.set_id(id);
  return query;
}

TEST(PendingQueryTest, OnlyTheLatestQueryIsAwaitedAndOnlyOnceItIsSent) {
  PendingQuery query;
  query.AskClient(Numbered(2), {});
  EXPECT_FALSE(query.Awaits(2).value());
  EXPECT_EQ(query.Send(/*keep=*/true).id(), 2U);
  EXPECT_TRUE(query.Awaits(2).value());
  EXPECT_FALSE(query.Awaits(1).value());
  EXPECT_FALSE(query.Awaits(0).ok());
  EXPECT_FALSE(query.Awaits(3).ok());
  query.SendAgain();
  EXPECT_FALSE(query.Awaits(2).value());
  EXPECT_EQ(query.Send(/*keep=*/true).id(), 2U);
}

TEST(PendingQueryTest, AnAnswerOutlastsAWithdrawalAndIsTakenOnce) {
  PendingQuery query;
  query.AskClient(Numbered(1), {});
  query.Send(/*keep=*/false);
  query.Answer({}, {});
  EXPECT_FALSE(query.Awaits(1).value());
  query.Withdraw();
  query.SendAgain();
  const PendingQuery::Answered answered = query.TakeAnswer();
  ASSERT_NE(answered.entry, nullptr);
  EXPECT_EQ(answered.entry->fingerprint(), 101U);
  EXPECT_EQ(query.TakeAnswer().entry, nullptr);
}

v1::PartialAnswer PartFor(std::uint32_t position) {
  v1::PartialAnswer part;
  (*part.mutable_replies())[position].set_value(1);
  return part;
}

TEST(PendingQueryTest, PartsAreKeptWithinALimitAndOneThatIsLateClosesTheQuery) {
  Engine::Query asked = Numbered(1);
  for (int i = 0; i < 3; ++i) asked.message.add_calls();
  asked.seconds_left = 5;
  PendingQuery query;
  query.AskClient(asked, {});
  query.Send(/*keep=*/true);
  constexpr int kRoomForTwo = 20;
  for (const int position : {0, 0, 3, 1, 2}) query.AddPart(PartFor(position), kRoomForTwo, {});
  EXPECT_EQ(query.kept().partial().replies().size(), 2U);
  EXPECT_TRUE(query.Awaits(1).value());

  query.AddPart({}, kRoomForTwo, Time(std::chrono::seconds(5)));
  EXPECT_TRUE(query.TakeAnswer().is_overdue);
  EXPECT_EQ(query.TakeParts().size(), 2U);
  EXPECT_FALSE(query.has_new_parts());
}

TEST(PendingQueryTest, TheLastShareAnswersAQueryForShards) {
  PendingQuery query;
  const std::uint64_t ticket = query.AskShards(Numbered(1), 2, 3, {})->ticket;
  EXPECT_FALSE(query.needs_client());
  query.AddShare({1, {}}, {});
  EXPECT_EQ(query.stage(), PendingQuery::Stage::kWithShards);
  query.AddShare({0, {}}, {});
  EXPECT_NE(query.TakeAnswer().sum, nullptr);

  Engine::Query same_point = Numbered(1);
  same_point.message.set_id(2);
  EXPECT_NE(query.AskShards(same_point, 2, 3, {})->ticket, ticket);
}

}  // namespace
}  // namespace thalweg::server

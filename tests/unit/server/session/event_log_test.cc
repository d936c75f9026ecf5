#include "server/session/event_log.h"

#include <vector>

#include "gtest/gtest.h"

namespace thalweg::server {
namespace {

using Numbers = std::vector<std::int64_t>;

void AddIterates(EventLog& log, std::int64_t first, std::int64_t last, std::size_t bytes = 0) {
  for (std::int64_t number = first; number <= last; ++number) {
    v1::ServerMessage event;
    event.set_events(number);
    event.add_iterates()->set_iteration(number);
    event.mutable_iterates(0)->mutable_x()->mutable_float64()->resize(bytes);
    log.Append(event);
  }
}

Numbers Drain(EventLog& log) {
  Numbers numbers;
  for (v1::ServerMessage message; log.TakeUnsent(message); message.Clear()) {
    for (const v1::Iterate& iterate : message.iterates()) numbers.push_back(iterate.iteration());
    if (message.has_result()) numbers.push_back(-message.events());
  }
  return numbers;
}

TEST(EventLogTest, ANewClientGetsWhatTheLastHadNotSeen) {
  EventLog log;
  AddIterates(log, 1, 5);
  EXPECT_EQ(Drain(log), (Numbers{1, 2, 3, 4, 5}));
  log.Acknowledge(2);
  log.Rewind(0);
  EXPECT_EQ(Drain(log), (Numbers{3, 4, 5}));
  log.Rewind(4);
  AddIterates(log, 2, 6);  // from an engine that was made again
  EXPECT_EQ(Drain(log), (Numbers{5, 6}));
}

TEST(EventLogTest, AClientThatIsAheadOfARestartedServerStillGetsTheResult) {
  EventLog log;
  log.Rewind(9);
  AddIterates(log, 1, 3);
  v1::ServerMessage result;
  result.set_events(4);
  result.mutable_result();
  log.Append(result);
  EXPECT_EQ(Drain(log), Numbers{-10});
}

TEST(EventLogTest, OnlyWhatWasSentCanBeAcknowledged) {
  EventLog log;
  AddIterates(log, 1, 3, 1 << 20);
  log.Acknowledge(100);
  EXPECT_TRUE(log.full());
  EXPECT_EQ(Drain(log).size(), 3U);
  EXPECT_TRUE(log.full());
  log.AcknowledgeSent();
  EXPECT_FALSE(log.full());
}

}  // namespace
}  // namespace thalweg::server

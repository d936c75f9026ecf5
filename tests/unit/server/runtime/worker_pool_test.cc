#include "server/runtime/worker_pool.h"

#include <atomic>
#include <latch>

#include "gtest/gtest.h"

namespace thalweg::server {
namespace {

using std::chrono::milliseconds;

TEST(WorkerPoolTest, ItGrowsWhileItIsStuckAndThenRunsNoMoreAtOnceThanBefore) {
  WorkerPool pool(1);
  std::latch everyone(4);
  for (int k = 0; k < 4; ++k) pool.Post("", [&] { everyone.arrive_and_wait(); });
  while (!pool.WaitUntilIdle(milliseconds(5))) pool.Relieve();
  pool.Relieve();

  std::atomic<int> running = 0;
  for (int k = 0; k < 8; ++k) {
    pool.Post("", [&] {
      EXPECT_EQ(++running, 1);
      std::this_thread::sleep_for(milliseconds(5));
      --running;
    });
  }
  EXPECT_TRUE(pool.WaitUntilIdle(milliseconds(60'000)));
}

TEST(WorkerPoolTest, AUserWithNoJobRunningDoesNotWaitForOneWhoHasEveryThread) {
  WorkerPool pool(2);
  std::latch served(1);
  for (int k = 0; k < 40; ++k) pool.Post("heavy", [&] { served.wait(); });
  pool.Post("light", [&] { served.count_down(); });
  EXPECT_TRUE(pool.WaitUntilIdle(milliseconds(60'000)));
}

TEST(WorkerPoolTest, UsersTakeTurnsHoweverManyJobsEachHas) {
  WorkerPool pool(1);
  std::latch two_ends(1);
  std::latch gate(1);
  std::latch begun(3);
  for (const char* user : {"first", "second", "third"}) {
    pool.Post(user, [&, is_gate = user[0] == 'f'] {
      begun.count_down();
      (is_gate ? gate : two_ends).wait();
    });
  }
  begun.wait();
  std::string order;  // One thread is left to write it.
  for (int k = 0; k < 40; ++k) pool.Post("heavy", [&] { order += 'h'; });
  pool.Post("light", [&] {
    EXPECT_EQ(order, "h");
    two_ends.count_down();
  });
  gate.count_down();
  EXPECT_TRUE(pool.WaitUntilIdle(milliseconds(60'000)));
}

}  // namespace
}  // namespace thalweg::server

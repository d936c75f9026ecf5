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
  for (int k = 0; k < 4; ++k) pool.Post([&] { everyone.arrive_and_wait(); });
  while (!pool.WaitUntilIdle(milliseconds(5))) pool.Relieve();
  pool.Relieve();

  std::atomic<int> running = 0;
  for (int k = 0; k < 8; ++k) {
    pool.Post([&] {
      EXPECT_EQ(++running, 1);
      std::this_thread::sleep_for(milliseconds(5));
      --running;
    });
  }
  EXPECT_TRUE(pool.WaitUntilIdle(milliseconds(60'000)));
}

}  // namespace
}  // namespace thalweg::server

#include "server/engine/engine.h"

#include <limits>

#include "gtest/gtest.h"
#include "tests/support/rig.h"

namespace thalweg::server {
namespace {

TEST(EngineTest, ACheckpointWithAnImpossibleStartTimeIsDamaged) {
  Rig rig;
  const Inputs inputs(rig.blobs, "", rig.limits);
  Engine::Origin origin;
  origin.request = QuarticRequest(3);
  origin.checkpoint = Engine::Create(origin, inputs).value()->Save();
  ASSERT_TRUE(Engine::Create(origin, inputs).ok());

  using Double = std::numeric_limits<double>;
  for (const double time : {Double::quiet_NaN(), Double::infinity()}) {
    origin.checkpoint.at("session.start_time").setConstant(time);
    EXPECT_TRUE(absl::IsDataLoss(Engine::Create(origin, inputs).status())) << time;
  }
}

}  // namespace
}  // namespace thalweg::server

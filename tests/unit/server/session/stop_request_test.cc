#include "server/session/stop_request.h"

#include "gtest/gtest.h"

namespace thalweg::server {
namespace {

Time At(int milliseconds) { return Time(std::chrono::milliseconds(milliseconds)); }

TEST(StopRequestTest, TheFirstReasonHolds) {
  StopRequest stop;
  stop.Make({core::StopReason::kOracleError, "first"}, At(0));
  stop.Make({core::StopReason::kCancelled, "second"}, At(0));
  v1::Result result;
  stop.Label(result);
  EXPECT_EQ(result.stop_reason(), v1::STOP_REASON_ORACLE_ERROR);
  EXPECT_EQ(result.message(), "first");
}

TEST(StopRequestTest, PressureGrowsFromTheLaterOfTheRequestAndTheTurn) {
  using Pressure = StopRequest::Pressure;
  StopRequest stop;
  EXPECT_EQ(stop.PressureOn(At(0), At(9000)), Pressure::kWait);
  stop.Make({core::StopReason::kCancelled, ""}, At(1000));
  EXPECT_EQ(stop.PressureOn(At(0), At(1050)), Pressure::kWait);
  EXPECT_EQ(stop.PressureOn(At(0), At(1200)), Pressure::kInterrupt);
  EXPECT_EQ(stop.PressureOn(At(0), At(1600)), Pressure::kAbandon);
  EXPECT_EQ(stop.PressureOn(At(1550), At(1600)), Pressure::kWait);
}

}  // namespace
}  // namespace thalweg::server

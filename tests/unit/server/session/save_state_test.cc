#include "server/session/save_state.h"

#include "gtest/gtest.h"

namespace thalweg::server {
namespace {

TEST(SaveStateTest, OnlyASuccessBringsTheStoreUpToDate) {
  SaveState saving;
  saving.Note(SaveState::Lag::kProgress);
  saving.Note(SaveState::Lag::kSummary);
  EXPECT_EQ(saving.lag(), SaveState::Lag::kProgress);
  saving.Request(SaveState::Due::kCheckpoint);
  saving.NoteSave(absl::InternalError("full"), {});
  EXPECT_EQ(saving.lag(), SaveState::Lag::kProgress);
  EXPECT_EQ(saving.due(), SaveState::Due::kNothing);  // The solve goes on meanwhile.
  saving.NoteSave(absl::OkStatus(), {});
  EXPECT_EQ(saving.lag(), SaveState::Lag::kNone);
}

TEST(SaveStateTest, ARunOfFailuresWarnsOnceAndPausesAfterEach) {
  const absl::Status full = absl::InternalError("full");
  SaveState saving;
  EXPECT_TRUE(saving.NoteSave(full, {}));
  EXPECT_TRUE(saving.TakeWarning().ends_with("full"));
  saving.EndPauseBy(Time(std::chrono::milliseconds(500)));
  EXPECT_EQ(saving.health(), SaveState::Health::kPausing);
  saving.EndPauseBy(Time(std::chrono::seconds(2)));
  EXPECT_EQ(saving.health(), SaveState::Health::kRetrying);
  EXPECT_FALSE(saving.NoteSave(full, {}));
  EXPECT_EQ(saving.health(), SaveState::Health::kPausing);
  EXPECT_EQ(saving.TakeWarning(), "");
  saving.NoteSave(absl::OkStatus(), {});
  EXPECT_TRUE(saving.NoteSave(full, {}));
}

}  // namespace
}  // namespace thalweg::server

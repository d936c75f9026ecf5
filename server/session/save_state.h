#ifndef THALWEG_SERVER_SESSION_SAVE_STATE_H_
#define THALWEG_SERVER_SESSION_SAVE_STATE_H_

#include <algorithm>
#include <string>
#include <utility>

#include "core/runtime/refusal.h"
#include "server/runtime/clock.h"

namespace thalweg::server {

// How far the store is behind a solve. Only a save that succeeds brings it up to date. A run of
// failed saves is reported once, and each is followed by a pause.
class SaveState {
 public:
  enum class Lag : std::uint8_t {
    kNone,
    kSummary,  // It may not say yet that the client has left, or that the result was read.
    kProgress,
  };
  enum class Due : std::uint8_t { kNothing, kJournal, kCheckpoint };  // before the next turn
  enum class Health : std::uint8_t { kWorking, kPausing, kRetrying };

  Lag lag() const { return lag_; }
  Due due() const { return due_; }
  Health health() const { return health_; }

  void Note(Lag lag) { lag_ = std::max(lag_, lag); }
  void Request(Due due) { due_ = due; }

  // Returns whether a run of failures begins with this.
  bool NoteSave(const absl::Status& status, Time now) {
    const bool begins = !status.ok() && health_ == Health::kWorking;
    if (begins) warning_ = "the solve goes on, but is not saved: " + core::Describe(status);
    lag_ = status.ok() ? Lag::kNone : Lag::kProgress;
    due_ = Due::kNothing;
    health_ = status.ok() ? Health::kWorking : Health::kPausing;
    pause_end_ = now + std::chrono::seconds(1);
    return begins;
  }

  void EndPauseBy(Time now) {
    if (health_ == Health::kPausing && now > pause_end_) health_ = Health::kRetrying;
  }

  // For the client. Empty if there is none.
  std::string TakeWarning() { return std::exchange(warning_, ""); }

 private:
  Lag lag_ = Lag::kNone;
  Due due_ = Due::kNothing;
  Health health_ = Health::kWorking;
  Time pause_end_;
  std::string warning_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_SAVE_STATE_H_

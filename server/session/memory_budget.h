#ifndef THALWEG_SERVER_SESSION_MEMORY_BUDGET_H_
#define THALWEG_SERVER_SESSION_MEMORY_BUDGET_H_

#include <array>
#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <string>

#include "server/runtime/clock.h"
#include "server/runtime/mutex.h"
#include "server/store/blob_store.h"

namespace thalweg::server {

// Shares --max-memory among the solves, beside the uploads that are in memory. For any thread.
//
// A solve builds its engine only while it holds a claim. The user who has lately held least
// goes first, and each user's claims are granted in order. An eighth of the memory is kept for
// small claims, so that they never queue behind large ones. A large claim that would be the only
// one is always granted. The budget takes nothing away: it tells a holder that others wait, and the
// holder's session puts the solve to sleep in the store.
class MemoryBudget {
  struct User;

 public:
  enum class Standing : std::uint8_t {
    kNone,  // There is no claim.
    kQueued,
    kNext,  // It waits too, but is urgent.
    kHeld,
    kContested,  // Others wait, so it should not be held in idleness.
    kRecalled,   // Its turn is over.
  };

  struct Need {
    std::int64_t bytes = 0;
    bool is_urgent = false;  // It goes first, but then has no turn if it has passed anyone.
    bool can_sleep = true;
  };

  // A place in the queue, and then the memory. It must not outlive its budget.
  class Claim {
   public:
    Claim(const Claim&) = delete;
    Claim& operator=(const Claim&) = delete;
    ~Claim();

    Standing standing() const { return standing_; }

    // Of one that is held. If it grows beyond what is free, others are pressed to make way.
    void Resize(std::int64_t bytes) { budget_.Resize(*this, bytes, /*insists=*/true); }

    // For memory that would be used at once. False, with no change, if it is not free.
    bool TryResize(std::int64_t bytes) { return budget_.Resize(*this, bytes, /*insists=*/false); }

   private:
    friend class MemoryBudget;

    Claim(MemoryBudget& budget, User& user, const Need& need)
        : budget_(budget), user_(user), need_(need) {}

    MemoryBudget& budget_;
    User& user_;  // guarded by the budget's mutex, like the next three
    Need need_;
    std::int64_t place_ = 0;
    Time turn_end_;
    std::atomic<Standing> standing_ = Standing::kNone;
  };

  struct Census {
    std::int64_t bytes = 0;  // that are held
    std::int64_t waiting = 0;
  };

  MemoryBudget(std::int64_t capacity, BlobStore& blobs) : capacity_(capacity), blobs_(blobs) {}

  std::int64_t capacity() const { return capacity_; }

  std::unique_ptr<Claim> Request(const std::string& user, const Need& need);

  // Several times a second, since turns end and uploads come and go.
  void Tick(Time now);

  Census TakeCensus();

 private:
  using Claims = std::map<std::int64_t, Claim*>;  // by place

  struct User {
    std::array<Claims, 2> waiting;  // by lane
    std::int64_t claims = 0;
    std::int64_t held = 0;
    double weight = 0;  // a moving average of that

    bool Outweighs(const User& other) const;
  };

  // The claims of one size.
  struct Lane {
    const std::size_t number;
    Claims holding{};
    std::int64_t waiting = 0;
    std::int64_t held = 0;
    bool is_contested = false;
  };

  std::int64_t reserve() const { return capacity_ / 8; }
  Lane& LaneOf(const Claim& claim) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  std::int64_t Free() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  bool Resize(Claim& claim, std::int64_t bytes, bool insists);

  // The first in the lane's queue, or null.
  Claim* Next(const Lane& lane) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  // Whether a claim that is being granted would have waited, had it not been urgent.
  bool Passes(const Claim& claim, const Lane& lane) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  // How much the first in the lane's queue lacks, or the lane has too much. May be negative.
  std::int64_t Lack(const Lane& lane) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  void Balance() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Grant(Lane& lane) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Press(Lane& lane, bool is_contested) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const std::int64_t capacity_;
  BlobStore& blobs_;

  Mutex mutex_;
  Time now_ ABSL_GUARDED_BY(mutex_) = Clock::now();  // at the latest tick
  std::int64_t last_place_ ABSL_GUARDED_BY(mutex_) = 0;
  std::map<std::string, User> users_ ABSL_GUARDED_BY(mutex_);
  Lane small_ ABSL_GUARDED_BY(mutex_){0};
  Lane large_ ABSL_GUARDED_BY(mutex_){1};
};

inline bool IsWaiting(MemoryBudget::Standing standing) {
  return standing == MemoryBudget::Standing::kQueued || standing == MemoryBudget::Standing::kNext;
}

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_MEMORY_BUDGET_H_

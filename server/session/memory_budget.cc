#include "server/session/memory_budget.h"

#include <malloc.h>

#include <algorithm>

namespace thalweg::server {

namespace {

// So many small solves fit in the reserve, at the least.
constexpr int kLeastSmallSolves = 8;

// An upload that cannot be read again is kept for this long, for the solve that is to use it.
constexpr std::chrono::minutes kUploadLife(10);

// Urgent claims have negative places.
constexpr std::int64_t kHeadStart = INT64_MAX / 2;

// About twenty times what it takes to put a solve of that size to sleep and wake it.
Clock::duration TurnFor(std::int64_t bytes) {
  constexpr std::int64_t kBytesPerMillisecond = 25'000;
  return std::chrono::milliseconds(1000 +
                                   std::min(bytes, std::int64_t{1} << 40) / kBytesPerMillisecond);
}

}  // namespace

std::unique_ptr<MemoryBudget::Claim> MemoryBudget::Request(const Need& need) {
  std::unique_ptr<Claim> claim(new Claim(*this, need));
  const ScopedLock lock(mutex_);
  claim->place_ = ++last_place_ - (need.is_urgent ? kHeadStart : 0);
  LaneOf(*claim).waiting.emplace(claim->place_, claim.get());
  claim->standing_ = need.is_urgent ? Standing::kNext : Standing::kQueued;
  Balance();
  return claim;
}

MemoryBudget::Claim::~Claim() {
  // The allocator would keep the freed pages for this thread, and the next holder may use another.
  if (standing_ > Standing::kHeld && need_.bytes > 16 << 20) malloc_trim(0);
  const ScopedLock lock(budget_.mutex_);
  Lane& lane = budget_.LaneOf(*this);
  lane.waiting.erase(place_);
  if (lane.holding.erase(place_) > 0) lane.held -= need_.bytes;
  budget_.Balance();
}

void MemoryBudget::Claim::Resize(std::int64_t bytes) {
  const ScopedLock lock(budget_.mutex_);
  if (bytes == need_.bytes) return;
  Lane& before = budget_.LaneOf(*this);
  before.held -= std::exchange(need_.bytes, bytes);
  Lane& after = budget_.LaneOf(*this);
  after.held += bytes;
  after.holding.insert(before.holding.extract(place_));
  turn_end_ = std::min(turn_end_, budget_.now_ + TurnFor(bytes));
  standing_ = Standing::kHeld;
  budget_.Balance();
}

void MemoryBudget::Tick(Time now) {
  const ScopedLock lock(mutex_);
  now_ = now;
  Balance();
}

MemoryBudget::Census MemoryBudget::TakeCensus() {
  const ScopedLock lock(mutex_);
  return {small_.held + large_.held, std::ssize(small_.waiting) + std::ssize(large_.waiting)};
}

MemoryBudget::Lane& MemoryBudget::LaneOf(const Claim& claim) {
  return claim.need_.bytes <= reserve() / kLeastSmallSolves ? small_ : large_;
}

std::int64_t MemoryBudget::Free() const {
  return capacity_ - blobs_.bytes_in_memory() - small_.held - large_.held;
}

std::int64_t MemoryBudget::Lack(const Lane& lane) const {
  if (lane.waiting.empty()) return &lane == &large_ && lane.holding.size() > 1 ? -Free() : 0;
  const std::int64_t wanted = lane.waiting.begin()->second->need_.bytes;
  const std::int64_t reserved = reserve() - small_.held;
  if (&lane == &large_) return wanted - Free() + std::max<std::int64_t>(reserved, 0);
  return wanted - (large_.waiting.empty() ? std::max(reserved, Free()) : reserved);
}

// It allocates nothing, since destructors call it.
void MemoryBudget::Balance() {
  blobs_.Shed(std::max(Lack(large_), -Free()),
              blobs_.is_cache() ? Time::max() : now_ - kUploadLife);
  Grant(large_);
  Grant(small_);
  Press(large_, Lack(large_) > 0);
  Press(small_, Lack(small_) > 0 || (!large_.waiting.empty() && small_.held > reserve()));
}

void MemoryBudget::Grant(Lane& lane) {
  while (!lane.waiting.empty()) {
    Claim& claim = *lane.waiting.begin()->second;
    if (Lack(lane) > 0) {
      if (&lane != &large_ || !lane.holding.empty() || small_.held > reserve()) return;
      blobs_.Shed(claim.need_.bytes - Free());
    }
    auto entry = lane.waiting.extract(lane.waiting.begin());
    const bool passes = claim.need_.is_urgent && lane.waiting.upper_bound(0) != lane.waiting.end();
    claim.turn_end_ = passes ? now_ : now_ + TurnFor(claim.need_.bytes);
    entry.key() = claim.place_ = ++last_place_;
    lane.holding.insert(std::move(entry));
    lane.held += claim.need_.bytes;
    claim.standing_ = Standing::kHeld;
  }
}

// An urgent claim does not wait for a turn to end, and neither does room for new uploads. The
// oldest holders make way for those.
void MemoryBudget::Press(Lane& lane, bool is_contested) {
  if (!std::exchange(lane.is_contested, is_contested) && !is_contested) return;
  const bool can_wait = !lane.waiting.empty() && lane.waiting.begin()->first > 0;
  std::int64_t owed = can_wait ? 0 : Lack(lane);
  for (const auto& [place, claim] : lane.holding) {
    const bool yields = claim->need_.can_sleep && (owed > 0 || now_ >= claim->turn_end_);
    const Standing pressed = yields ? Standing::kRecalled : Standing::kContested;
    claim->standing_ = is_contested ? pressed : Standing::kHeld;
    if (yields) owed -= claim->need_.bytes;
  }
}

}  // namespace thalweg::server

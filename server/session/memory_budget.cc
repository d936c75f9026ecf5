#include "server/session/memory_budget.h"

#include <malloc.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace thalweg::server {

namespace {

// So many small solves fit in the reserve, at the least.
constexpr int kLeastSmallSolves = 8;

// An upload that cannot be read again is kept for this long, for the solve that is to use it.
constexpr std::chrono::minutes kUploadLife(10);

// A user outweighs another who has lately held less by this factor.
constexpr double kMuchHeavier = 2;

// Urgent claims have negative places.
constexpr std::int64_t kHeadStart = INT64_MAX / 2;

// About twenty times what it takes to put a solve of that size to sleep and wake it.
Clock::duration TurnFor(std::int64_t bytes) {
  constexpr std::int64_t kBytesPerMillisecond = 25'000;
  return std::chrono::milliseconds(1000 +
                                   std::min(bytes, std::int64_t{1} << 40) / kBytesPerMillisecond);
}

}  // namespace

bool MemoryBudget::User::Outweighs(const User& other) const {
  return weight > kMuchHeavier * other.weight;
}

std::unique_ptr<MemoryBudget::Claim> MemoryBudget::Request(const std::string& user,
                                                           const Need& need) {
  std::unique_ptr<Claim> claim;  // It must not be destroyed under the lock.
  const ScopedLock lock(mutex_);
  claim.reset(new Claim(*this, users_[user], need));
  ++claim->user_.claims;
  claim->place_ = ++last_place_ - (need.is_urgent ? kHeadStart : 0);
  Lane& lane = LaneOf(*claim);
  claim->user_.waiting[lane.number].emplace(claim->place_, claim.get());
  ++lane.waiting;
  claim->standing_ = need.is_urgent ? Standing::kNext : Standing::kQueued;
  Balance();
  return claim;
}

MemoryBudget::Claim::~Claim() {
  // The allocator would keep the freed pages for this thread, and the next holder may use another.
  if (standing_ > Standing::kHeld && need_.bytes > 16 << 20) malloc_trim(0);
  const ScopedLock lock(budget_.mutex_);
  Lane& lane = budget_.LaneOf(*this);
  if (user_.waiting[lane.number].erase(place_) > 0) --lane.waiting;
  if (lane.holding.erase(place_) > 0) {
    lane.held -= need_.bytes;
    user_.held -= need_.bytes;
  }
  --user_.claims;
  budget_.Balance();
}

bool MemoryBudget::Resize(Claim& claim, std::int64_t bytes, bool insists) {
  const ScopedLock lock(mutex_);
  const std::int64_t growth = bytes - claim.need_.bytes;
  if (growth == 0) return true;
  if (!insists && growth > Free()) return false;
  Lane& before = LaneOf(claim);
  before.held -= std::exchange(claim.need_.bytes, bytes);
  Lane& after = LaneOf(claim);
  after.held += bytes;
  after.holding.insert(before.holding.extract(claim.place_));
  claim.user_.held += growth;
  claim.turn_end_ = std::min(claim.turn_end_, now_ + TurnFor(bytes));
  claim.standing_ = Standing::kHeld;
  Balance();
  return true;
}

// A weight follows what its user holds within about the longest turn.
void MemoryBudget::Tick(Time now) {
  const ScopedLock lock(mutex_);
  const double share = -std::expm1(Seconds(std::exchange(now_, now) - now) / TurnFor(capacity_));
  for (auto& [name, user] : users_)
    user.weight += share * (static_cast<double>(user.held) - user.weight);
  std::erase_if(users_,
                [](const auto& own) { return own.second.claims == 0 && own.second.weight < 1; });
  Balance();
}

MemoryBudget::Census MemoryBudget::TakeCensus() {
  const ScopedLock lock(mutex_);
  return {small_.held + large_.held, small_.waiting + large_.waiting};
}

MemoryBudget::Lane& MemoryBudget::LaneOf(const Claim& claim) {
  return claim.need_.bytes <= reserve() / kLeastSmallSolves ? small_ : large_;
}

std::int64_t MemoryBudget::Free() const {
  return capacity_ - blobs_.bytes_in_memory() - small_.held - large_.held;
}

// An urgent claim passes all but those of a user whom its own outweighs.
MemoryBudget::Claim* MemoryBudget::Next(const Lane& lane) const {
  if (lane.waiting == 0) return nullptr;
  const auto rank = [](const Claim* claim) {
    return std::pair(claim->user_.weight * (claim->need_.is_urgent ? 1 : kMuchHeavier),
                     claim->place_);
  };
  Claim* next = nullptr;
  for (const auto& [name, user] : users_) {
    const Claims& waiting = user.waiting[lane.number];
    if (waiting.empty()) continue;
    Claim* const first = waiting.begin()->second;
    if (next == nullptr || rank(first) < rank(next)) next = first;
  }
  return next;
}

bool MemoryBudget::Passes(const Claim& claim, const Lane& lane) const {
  return claim.need_.is_urgent && std::ranges::any_of(users_, [&](const auto& entry) {
           const Claims& waiting = entry.second.waiting[lane.number];
           return entry.second.weight <= claim.user_.weight &&
                  waiting.upper_bound(0) != waiting.end();
         });
}

std::int64_t MemoryBudget::Lack(const Lane& lane) const {
  const Claim* const next = Next(lane);
  if (next == nullptr) return &lane == &large_ && lane.holding.size() > 1 ? -Free() : 0;
  const std::int64_t wanted = next->need_.bytes;
  const std::int64_t reserved = reserve() - small_.held;
  if (&lane == &large_) return wanted - Free() + std::max<std::int64_t>(reserved, 0);
  return wanted - (large_.waiting == 0 ? std::max(reserved, Free()) : reserved);
}

// It allocates nothing, since destructors call it.
void MemoryBudget::Balance() {
  blobs_.Shed(std::max(Lack(large_), -Free()),
              blobs_.is_cache() ? Time::max() : now_ - kUploadLife);
  Grant(large_);
  Grant(small_);
  Press(large_, Lack(large_) > 0);
  Press(small_, Lack(small_) > 0 || (large_.waiting > 0 && small_.held > reserve()));
}

void MemoryBudget::Grant(Lane& lane) {
  while (Claim* const claim = Next(lane)) {
    if (Lack(lane) > 0) {
      if (&lane != &large_ || !lane.holding.empty() || small_.held > reserve()) return;
      blobs_.Shed(claim->need_.bytes - Free());
    }
    auto entry = claim->user_.waiting[lane.number].extract(claim->place_);
    --lane.waiting;
    claim->turn_end_ = Passes(*claim, lane) ? now_ : now_ + TurnFor(claim->need_.bytes);
    entry.key() = claim->place_ = ++last_place_;
    lane.holding.insert(std::move(entry));
    lane.held += claim->need_.bytes;
    claim->user_.held += claim->need_.bytes;
    claim->standing_ = Standing::kHeld;
  }
}

// Some do not wait for a turn to end, and the oldest holders make way for those: new uploads, an
// urgent claim unless its user outweighs the holder, and any claim whose user the holder outweighs.
void MemoryBudget::Press(Lane& lane, bool is_contested) {
  if (!std::exchange(lane.is_contested, is_contested) && !is_contested) return;
  const Claim* const next = Next(lane);
  const auto is_pushed = [next](const User& holder) {
    if (next == nullptr) return true;
    return next->need_.is_urgent ? !next->user_.Outweighs(holder) : holder.Outweighs(next->user_);
  };
  std::int64_t owed = Lack(lane);
  for (const auto& [place, claim] : lane.holding) {
    const bool yields = claim->need_.can_sleep &&
                        ((owed > 0 && is_pushed(claim->user_)) || now_ >= claim->turn_end_);
    const Standing pressed = yields ? Standing::kRecalled : Standing::kContested;
    claim->standing_ = is_contested ? pressed : Standing::kHeld;
    if (yields) owed -= claim->need_.bytes;
  }
}

}  // namespace thalweg::server

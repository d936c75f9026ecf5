#include "client/cpp/batch.h"

#include <algorithm>
#include <utility>

namespace thalweg::internal {

bool Courier::Deliver(const v1::ClientMessage& part, bool patient) {
  constexpr std::size_t kRemembered = 8;
  const Clock::time_point start = Clock::now();
  const bool goes_on = Exchange(part, patient);
  round_trips_.push_back(Clock::now() - start);
  if (round_trips_.size() > kRemembered) round_trips_.pop_front();
  return goes_on;
}

Clock::duration Courier::pause() const { return 10 * std::ranges::min(round_trips_); }

Batch::Batch(const v1::Query& query, const v1::Answer& answer, Courier& courier)
    : query_(query),
      answer_(answer),
      courier_(courier),
      missing_(query.calls_size() - query.partial().replies().size()) {}

// Runs that end while a part is on its way share the next one.
bool Batch::EndRun(std::span<const int> positions, Clock::duration work) {
  if (!query_.has_partial()) return true;
  std::unique_lock list(listing_);
  unsent_.insert(unsent_.end(), positions.begin(), positions.end());
  missing_ -= positions.size();
  work_ += work;
  list.unlock();

  const std::lock_guard send(sending_);
  list.lock();
  if (is_withdrawn_ || missing_ == 0 || work_ < courier_.pause()) return !is_withdrawn_;
  const v1::ClientMessage part = TakePart();
  list.unlock();
  is_withdrawn_ = !courier_.Deliver(part, /*patient=*/true);
  return !is_withdrawn_;
}

void Batch::Abandon() {
  if (!is_withdrawn_ && !unsent_.empty()) courier_.Deliver(TakePart(), /*patient=*/false);
}

v1::ClientMessage Batch::TakePart() {
  v1::ClientMessage message;
  v1::PartialAnswer& part = *message.mutable_partial();
  part.set_query_id(query_.id());
  for (const int position : std::exchange(unsent_, {}))
    (*part.mutable_replies())[position] = answer_.replies(position);
  work_ = {};
  return message;
}

}  // namespace thalweg::internal

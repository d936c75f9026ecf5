#include "server/session/event_log.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace thalweg::server {

namespace {

constexpr std::size_t kMessageBytes = 256 << 10;
constexpr std::size_t kWindowBytes = 2 << 20;

// However large they are, one can be on its way while the next is computed.
constexpr std::size_t kLeastWindow = 2;

std::int64_t NumberOf(const EventLog::Event& event) { return event->events(); }

std::size_t SizeOf(const v1::ServerMessage& event) {
  constexpr std::size_t kOverhead = 400;
  if (event.iterates().empty()) return 0;
  const v1::Vector& x = event.iterates(0).x();
  return kOverhead + x.float64().size() + sizeof(double) * x.values_size();
}

const v1::ServerMessage* FirstAfter(const std::deque<EventLog::Event>& events,
                                    std::int64_t number) {
  const auto found = std::ranges::upper_bound(events, number, {}, NumberOf);
  return found == events.end() ? nullptr : found->get();
}

}  // namespace

void EventLog::Append(v1::ServerMessage event) {
  // A solve can be stopped while it is redoing what the client has seen.
  if (event.has_result()) event.set_events(std::max({event.events(), last_ + 1, sent_ + 1}));
  if (event.events() <= last_) return;
  last_ = event.events();
  if (!event.iterates().empty() && last_ <= acknowledged_) return;
  iterate_bytes_ += SizeOf(event);
  (event.iterates().empty() ? history_ : iterates_)
      .push_back(std::make_shared<const v1::ServerMessage>(std::move(event)));
}

void EventLog::Rewind(std::int64_t seen) {
  // A result is sent again even if it was seen, so that every stream ends with one.
  sent_ = result() != nullptr ? std::min(seen, last_ - 1) : seen;
  Acknowledge(seen);
}

void EventLog::Acknowledge(std::int64_t seen) {
  acknowledged_ = std::min(seen, sent_);
  for (; !iterates_.empty() && NumberOf(iterates_.front()) <= acknowledged_;
       iterates_.pop_front()) {
    iterate_bytes_ -= SizeOf(*iterates_.front());
  }
}

bool EventLog::has_unsent() const {
  return FirstAfter(history_, sent_) != nullptr || FirstAfter(iterates_, sent_) != nullptr;
}

bool EventLog::TakeUnsent(v1::ServerMessage& message) {
  const std::int64_t before = sent_;
  for (std::size_t bytes = 0;
       bytes < kMessageBytes && message.kind_case() == v1::ServerMessage::KIND_NOT_SET;) {
    const v1::ServerMessage* next = FirstAfter(history_, sent_);
    const v1::ServerMessage* iterate = FirstAfter(iterates_, sent_);
    if (next == nullptr || (iterate != nullptr && iterate->events() < next->events())) {
      next = iterate;
    }
    if (next == nullptr) break;
    message.MergeFrom(*next);
    bytes += SizeOf(*next);
    sent_ = next->events();
  }
  message.set_events(sent_);
  return sent_ != before;
}

bool EventLog::full() const {
  return iterate_bytes_ > kWindowBytes && iterates_.size() >= kLeastWindow;
}

void EventLog::Reopen() {
  history_.pop_back();
  sent_ = std::min(sent_, --last_);
  iterates_.clear();
  iterate_bytes_ = 0;
}

const v1::Result* EventLog::result() const {
  return !history_.empty() && history_.back()->has_result() ? &history_.back()->result() : nullptr;
}

std::vector<EventLog::Event> EventLog::Retained() const {
  std::vector<Event> events;
  std::ranges::merge(history_, iterates_, std::back_inserter(events), {}, NumberOf, NumberOf);
  return events;
}

}  // namespace thalweg::server

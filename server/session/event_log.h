#ifndef THALWEG_SERVER_SESSION_EVENT_LOG_H_
#define THALWEG_SERVER_SESSION_EVENT_LOG_H_

#include <algorithm>
#include <cstdint>
#include <deque>
#include <memory>
#include <vector>

#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// The events of a solve that a client may still need, and how far the current client has got.
// Iterates stay until they are acknowledged, and the few other events for good.
class EventLog {
 public:
  // One event, with its number in `events`.
  using Event = std::shared_ptr<const v1::ServerMessage>;

  // Ignores an event that it has had before, as an engine that was made again repeats them.
  void Append(v1::ServerMessage event);

  // For a new client, which has the events up to this one.
  void Rewind(std::int64_t seen);

  void Acknowledge(std::int64_t seen);
  void AcknowledgeSent() { Acknowledge(sent_); }
  void AcknowledgeAll() { Acknowledge(sent_ = std::max(sent_, last_)); }

  // Adds events that were not sent yet to `message`, up to the first that is its `kind`.
  bool TakeUnsent(v1::ServerMessage& message);
  bool has_unsent() const;

  // Whether the solve should wait for its client.
  bool full() const;

  // Takes the result back, so that the solve can go on.
  void Reopen();

  const v1::Result* result() const;
  const std::deque<Event>& history() const { return history_; }  // all but the iterates

  std::vector<Event> Retained() const;
  std::int64_t last() const { return last_; }
  void set_last(std::int64_t last) { last_ = last; }

 private:
  std::deque<Event> history_;
  std::deque<Event> iterates_;
  std::size_t iterate_bytes_ = 0;
  std::int64_t last_ = 0;
  std::int64_t sent_ = 0;
  std::int64_t acknowledged_ = 0;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_EVENT_LOG_H_

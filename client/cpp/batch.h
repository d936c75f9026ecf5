#ifndef THALWEG_CLIENT_CPP_BATCH_H_
#define THALWEG_CLIENT_CPP_BATCH_H_

#include <chrono>
#include <deque>
#include <mutex>
#include <span>
#include <vector>

#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::internal {

using Clock = std::chrono::steady_clock;

// Takes the parts of an answer to the server, and knows how long that takes.
class Courier {
 public:
  virtual ~Courier() = default;

  // False if the query is no longer open. It tries to get a broken stream back only if `patient`.
  bool Deliver(const v1::ClientMessage& part, bool patient);

  // The runs get ten times as long as the round trips that store them.
  Clock::duration pause() const;

 private:
  virtual bool Exchange(const v1::ClientMessage& part, bool patient) = 0;

  std::deque<Clock::duration> round_trips_{std::chrono::microseconds(100)};  // the latest
};

// Stores the replies to one query run by run, if they take long. A run is all calls at one point.
class Batch {
 public:
  // `answer` has a place for each reply. All three outlive this.
  Batch(const v1::Query& query, const v1::Answer& answer, Courier& courier);

  // For any thread, once these replies are complete. False if no further run may start.
  bool EndRun(std::span<const int> positions, Clock::duration work);

  // Sends what is left, for a query that an exception ends.
  void Abandon();

  bool is_withdrawn() const { return is_withdrawn_; }

 private:
  v1::ClientMessage TakePart();

  const v1::Query& query_;
  const v1::Answer& answer_;
  Courier& courier_;

  std::mutex sending_;  // guards the courier and the next
  bool is_withdrawn_ = false;

  std::mutex listing_;  // guards the rest
  std::size_t missing_;
  std::vector<int> unsent_;
  Clock::duration work_{};  // that those have taken
};

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_BATCH_H_

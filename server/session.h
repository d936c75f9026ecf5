#ifndef THALWEG_SERVER_SESSION_H_
#define THALWEG_SERVER_SESSION_H_

#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "core/solver.h"
#include "proto/codec.h"
#include "server/plan.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// One solve as a conversation in protocol messages. It knows nothing of streams or threads; use it
// from one thread at a time.
class Session {
 public:
  // Unless the client `can_answer`, the defaults are those of the protocol's Solve.
  static absl::StatusOr<std::unique_ptr<Session>> Create(const v1::SolveRequest& request,
                                                         BlobStore& blobs, bool can_answer);

  // Fails only if the answer is to a query that was never sent. A faulty answer to the open query
  // ends the solve with a result.
  absl::Status Accept(const v1::Answer& answer);

  // Ends the solve, unless it has ended. The next Run() gives the result.
  void Stop(core::Halt halt);

  // Computes until there is a query or a result, or until `slice_end`. Returns whether it has put
  // anything in `message`. Not while waiting() or finished().
  bool Run(core::Clock::time_point slice_end, v1::ServerMessage& message);

  bool waiting() const { return waiting_; }    // for the answer to a query
  bool finished() const { return finished_; }  // the result has been handed out
  const std::string& id() const { return id_; }

 private:
  Session(Plan plan, std::unique_ptr<core::Solver> solver, const v1::SolveRequest& request,
          BlobStore& blobs, bool can_answer);

  absl::Status ReadReplies(const v1::Answer& answer);
  void Compute(core::Clock::time_point slice_end, v1::ServerMessage& message);
  void EndStage(v1::ServerMessage& message);

  Plan plan_;
  BlobStore& blobs_;
  int stage_ = 0;
  std::unique_ptr<core::Solver> solver_;
  std::string id_;
  core::Index dimension_;
  codec::Encoding encoding_;
  std::int64_t report_every_;
  bool report_x_;
  bool store_x_;

  std::uint64_t last_query_ = 0;
  bool opened_ = false;
  bool stopped_ = false;
  bool waiting_ = false;
  bool finished_ = false;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_H_

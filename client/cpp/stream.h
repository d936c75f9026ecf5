#ifndef THALWEG_CLIENT_CPP_STREAM_H_
#define THALWEG_CLIENT_CPP_STREAM_H_

#include <deque>
#include <memory>
#include <optional>
#include <string>

#include "client/cpp/connection.h"
#include "client/cpp/responder.h"

namespace thalweg::internal {

std::string RandomId();

// The conversation with one solve, over as many RunSession calls as it takes. Each event is read
// once, and a query that comes again gets its earlier answer. If it is left early, as by an
// exception, the server is told at once.
class Stream final : private Courier {
 public:
  Stream(const Connection& connection, v1::ClientMessage first);
  ~Stream() override;

  absl::Status Read(v1::ServerMessage& message);

  // For the query that was read last.
  void Answer(v1::Query query, Responder& responder);
  void Cancel();

 private:
  class Call;

  bool Exchange(const v1::ClientMessage& part, bool patient) override;
  absl::Status Receive(v1::ServerMessage& message);
  void Open(v1::ClientMessage& first);
  absl::Status Reopen(absl::Status error);

  const Connection& connection_;
  bool durable_;
  Backoff backoff_;
  std::string client_id_ = RandomId();
  std::optional<int> shard_;                // if it is a worker's
  std::optional<v1::ClientMessage> first_;  // until the solve has opened
  std::string session_id_;
  std::int64_t events_seen_ = 0;
  v1::Query answered_;
  v1::ClientMessage answer_;
  v1::ClientMessage parts_;  // all of them so far, until the answer is whole
  std::deque<absl::StatusOr<v1::ServerMessage>> backlog_;  // that Exchange() has read
  bool cancelled_ = false;
  std::unique_ptr<Call> call_;
};

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_STREAM_H_

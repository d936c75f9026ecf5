#ifndef THALWEG_SERVER_SESSION_STREAM_H_
#define THALWEG_SERVER_SESSION_STREAM_H_

#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "absl/status/status.h"
#include "grpcpp/server_context.h"
#include "grpcpp/support/server_callback.h"
#include "server/worker_pool.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

class Session;

// Connects one gRPC stream to one session.
//
// gRPC's threads only note what happened and schedule a turn on the pool. At most one turn of a
// stream is scheduled or running, and turns alone touch the session and call into gRPC. That gives
// one read and one write at a time and a single Finish, after which no turn follows. A stream that
// waits, for an answer or for the client to read, holds no thread.
class SessionStream final : public grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage>,
                            public std::enable_shared_from_this<SessionStream> {
 public:
  // The owner must keep its reference until `on_done` is called. A turn holds one of its own.
  SessionStream(grpc::CallbackServerContext& context, WorkerPool& pool,
                std::function<void(SessionStream*)> on_done);
  ~SessionStream() override;

  void Start() { StartRead(&inbound_); }

  // Ends the solve with the best point so far. For any thread.
  void ShutDown() { Note(&Events::shutting_down); }

  void OnReadDone(bool ok) override { Note(ok ? &Events::received : &Events::read_ended); }
  void OnWriteDone(bool ok) override { Note(ok ? &Events::written : &Events::write_failed); }
  void OnCancel() override { Note(&Events::cancelled); }
  void OnDone() override;

 private:
  // What has happened since the last turn began.
  struct Events {
    bool received = false;
    bool read_ended = false;
    bool written = false;
    bool write_failed = false;
    bool cancelled = false;
    bool shutting_down = false;

    bool operator==(const Events&) const = default;
  };

  void Note(bool Events::* event);
  void Schedule();
  void TakeTurn();

  // The parts of a turn. Proceed() returns whether there is more to do without a new event.
  void Absorb(const Events& events);
  absl::Status Handle(const v1::ClientMessage& message);
  bool Proceed();
  void Fail(const absl::Status& error);
  void Close();

  grpc::CallbackServerContext& context_;
  WorkerPool& pool_;
  std::function<void(SessionStream*)> on_done_;

  std::mutex mutex_;
  Events events_;           // guarded by mutex_
  bool scheduled_ = false;  // guarded by mutex_

  // For turns only.
  std::unique_ptr<Session> session_;
  v1::ClientMessage inbound_;
  v1::ServerMessage outbound_;
  absl::Status error_;
  bool read_ended_ = false;
  bool writing_ = false;
  bool client_gone_ = false;
  bool closed_ = false;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_STREAM_H_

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

class BlobStore;
class Session;

// What all streams share.
struct Resources {
  WorkerPool& pool;
  BlobStore& blobs;
};

// Connects one gRPC stream to one session.
//
// gRPC's threads only note what happened and schedule a turn on the pool. At most one turn of a
// stream is scheduled or running, and turns alone touch the session and call into gRPC. That gives
// one read and one write at a time and a single Finish, after which no turn follows. A stream that
// waits, for an answer or for the client to read, holds no thread.
class SessionStream : public std::enable_shared_from_this<SessionStream> {
 public:
  // The owner must keep its reference until `on_done` is called. A turn holds one of its own.
  SessionStream(grpc::CallbackServerContext& context, const Resources& resources,
                std::function<void(SessionStream*)> on_done);
  virtual ~SessionStream();

  void Start() { Read(inbound_); }

  // Ends the solve with the best point so far. For any thread.
  void ShutDown() { Note(&Events::shutting_down); }

 protected:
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
  void Release();

 private:
  // The reactor's side. A read ends in `received` or `read_ended`, and a write in `written` or
  // `write_failed`.
  virtual bool can_answer() const = 0;
  virtual void Read(v1::ClientMessage& message) = 0;
  virtual void Write(const v1::ServerMessage& message) = 0;
  virtual void End(grpc::Status status) = 0;

  void Schedule();
  void TakeTurn();

  // The parts of a turn. Proceed() returns whether there is more to do without a new event.
  void Absorb(const Events& events);
  absl::Status Handle(const v1::ClientMessage& message);
  bool Proceed();
  void Fail(const absl::Status& error);
  void Close();

  grpc::CallbackServerContext& context_;
  Resources resources_;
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

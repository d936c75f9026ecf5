// The two kinds of call that can carry a SessionStream.

#ifndef THALWEG_SERVER_STREAM_REACTORS_H_
#define THALWEG_SERVER_STREAM_REACTORS_H_

#include "server/session_stream.h"

namespace thalweg::server {

// Passes on what gRPC reports, and writes for the stream.
template <class Reactor>
class StreamReactor : public Reactor, public SessionStream {
 public:
  using SessionStream::SessionStream;

  void OnWriteDone(bool ok) override { Note(ok ? &Events::written : &Events::write_failed); }
  void OnCancel() override { Note(&Events::cancelled); }
  void OnDone() override { Release(); }

 private:
  void Write(const v1::ServerMessage& message) override { this->StartWrite(&message); }
  void End(grpc::Status status) override { this->Finish(std::move(status)); }
};

class RunSessionReactor final
    : public StreamReactor<grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage>> {
 public:
  using StreamReactor::StreamReactor;

  void OnReadDone(bool ok) override { Note(ok ? &Events::received : &Events::read_ended); }

 private:
  bool can_answer() const override { return true; }
  void Read(v1::ClientMessage& message) override { StartRead(&message); }
};

// Its one request reads as a `create`, after which nothing comes.
class SolveReactor final : public StreamReactor<grpc::ServerWriteReactor<v1::ServerMessage>> {
 public:
  SolveReactor(const v1::SolveRequest& request, grpc::CallbackServerContext& context,
               const Resources& resources, std::function<void(SessionStream*)> on_done)
      : StreamReactor(context, resources, std::move(on_done)), request_(&request) {}

 private:
  bool can_answer() const override { return false; }
  void Read(v1::ClientMessage& message) override {
    if (request_ == nullptr) return;
    *message.mutable_create() = *std::exchange(request_, nullptr);
    Note(&Events::received);
  }

  const v1::SolveRequest* request_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_STREAM_REACTORS_H_

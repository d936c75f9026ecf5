#include "server/service.h"

#include "server/stream_reactors.h"
#include "server/transfers.h"

namespace thalweg::server {

template <class Reactor, class... Arguments>
Reactor* OptimizerService::Open(Arguments&... arguments) {
  auto stream = std::make_shared<Reactor>(arguments..., Resources{pool_, blobs_},
                                          [this](SessionStream* done) { Release(done); });
  stream->Start();
  const std::lock_guard lock(mutex_);
  if (shutting_down_) stream->ShutDown();
  streams_.emplace(stream.get(), stream);
  return stream.get();
}

grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage>* OptimizerService::RunSession(
    grpc::CallbackServerContext* context) {
  return Open<RunSessionReactor>(*context);
}

grpc::ServerWriteReactor<v1::ServerMessage>* OptimizerService::Solve(
    grpc::CallbackServerContext* context, const v1::SolveRequest* request) {
  return Open<SolveReactor>(*request, *context);
}

grpc::ServerReadReactor<v1::Chunk>* OptimizerService::Upload(grpc::CallbackServerContext* context,
                                                             v1::Blob* response) {
  return StartUpload(*context, blobs_, *response);
}

grpc::ServerUnaryReactor* OptimizerService::FindBlobs(grpc::CallbackServerContext* context,
                                                      const v1::FindBlobsRequest* request,
                                                      v1::FindBlobsResponse* response) {
  for (const auto& blob : blobs_.FindAll({request->names().begin(), request->names().end()},
                                         {request->sizes().begin(), request->sizes().end()})) {
    Describe(*blob, *response->add_blobs());
  }
  grpc::ServerUnaryReactor* reactor = context->DefaultReactor();
  reactor->Finish(grpc::Status::OK);
  return reactor;
}

grpc::ServerWriteReactor<v1::Chunk>* OptimizerService::Download(
    grpc::CallbackServerContext* context, const v1::DownloadRequest* request) {
  return StartDownload(*context, blobs_, request->name());
}

void OptimizerService::ShutDown() {
  const std::lock_guard lock(mutex_);
  shutting_down_ = true;
  for (const auto& [key, stream] : streams_) stream->ShutDown();
}

void OptimizerService::Release(SessionStream* stream) {
  const std::lock_guard lock(mutex_);
  streams_.erase(stream);
}

}  // namespace thalweg::server

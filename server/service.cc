#include "server/service.h"

namespace thalweg::server {

grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage>* OptimizerService::RunSession(
    grpc::CallbackServerContext* context) {
  auto stream = std::make_shared<SessionStream>(*context, pool_,
                                                [this](SessionStream* done) { Release(done); });
  stream->Start();
  const std::lock_guard lock(mutex_);
  if (shutting_down_) stream->ShutDown();
  streams_.emplace(stream.get(), stream);
  return stream.get();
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

#ifndef THALWEG_SERVER_SERVICE_H_
#define THALWEG_SERVER_SERVICE_H_

#include <map>
#include <memory>
#include <mutex>

#include "server/session_stream.h"
#include "server/worker_pool.h"
#include "thalweg/v1/optimizer.grpc.pb.h"

namespace thalweg::server {

// Owns the open streams and the threads that compute for them.
class OptimizerService final : public v1::Optimizer::CallbackService {
 public:
  explicit OptimizerService(int threads) : pool_(threads) {}

  grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage>* RunSession(
      grpc::CallbackServerContext* context) override;

  // Ends every solve and refuses new ones. grpc::Server::Shutdown would wait for them forever.
  void ShutDown();

 private:
  void Release(SessionStream* stream);

  std::mutex mutex_;
  std::map<SessionStream*, std::shared_ptr<SessionStream>> streams_;  // guarded by mutex_
  bool shutting_down_ = false;                                        // guarded by mutex_
  WorkerPool pool_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SERVICE_H_

#ifndef THALWEG_SERVER_SERVICE_H_
#define THALWEG_SERVER_SERVICE_H_

#include <map>
#include <memory>
#include <mutex>

#include "server/blob_store.h"
#include "server/session_stream.h"
#include "server/worker_pool.h"
#include "thalweg/v1/optimizer.grpc.pb.h"

namespace thalweg::server {

// Owns the open streams and the threads that compute for them.
class OptimizerService final : public v1::Optimizer::CallbackService {
 public:
  OptimizerService(int threads, std::int64_t data_bytes) : blobs_(data_bytes), pool_(threads) {}

  grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage>* RunSession(
      grpc::CallbackServerContext* context) override;
  grpc::ServerWriteReactor<v1::ServerMessage>* Solve(grpc::CallbackServerContext* context,
                                                     const v1::SolveRequest* request) override;
  grpc::ServerReadReactor<v1::Chunk>* Upload(grpc::CallbackServerContext* context,
                                             v1::Blob* response) override;
  grpc::ServerUnaryReactor* FindBlobs(grpc::CallbackServerContext* context,
                                      const v1::FindBlobsRequest* request,
                                      v1::FindBlobsResponse* response) override;
  grpc::ServerWriteReactor<v1::Chunk>* Download(grpc::CallbackServerContext* context,
                                                const v1::DownloadRequest* request) override;

  // Ends every solve and refuses new ones. grpc::Server::Shutdown would wait for them forever.
  void ShutDown();

 private:
  template <class Reactor, class... Arguments>
  Reactor* Open(Arguments&... arguments);
  void Release(SessionStream* stream);

  BlobStore blobs_;
  std::mutex mutex_;
  std::map<SessionStream*, std::shared_ptr<SessionStream>> streams_;  // guarded by mutex_
  bool shutting_down_ = false;                                        // guarded by mutex_
  WorkerPool pool_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SERVICE_H_

#ifndef THALWEG_SERVER_RPC_SERVICE_H_
#define THALWEG_SERVER_RPC_SERVICE_H_

#include "server/rpc/access.h"
#include "server/session/registry.h"
#include "thalweg/v1/optimizer.grpc.pb.h"

namespace thalweg::server {

// Identifies each caller, and hands the call to whatever serves it.
class OptimizerService final : public v1::Optimizer::CallbackService {
 public:
  using Context = grpc::CallbackServerContext;

  OptimizerService(const Resources& resources, const Access& access, Registry& registry,
                   Seconds heartbeat)
      : resources_(resources), access_(access), registry_(registry), heartbeat_(heartbeat) {}

  grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage>* RunSession(
      Context* context) override;
  grpc::ServerWriteReactor<v1::ServerMessage>* Solve(Context* context,
                                                     const v1::SolveRequest* request) override;

  grpc::ServerReadReactor<v1::Chunk>* Upload(Context* context, v1::Blob* response) override;
  grpc::ServerUnaryReactor* FindBlobs(Context* context, const v1::FindBlobsRequest* request,
                                      v1::FindBlobsResponse* response) override;
  grpc::ServerWriteReactor<v1::Chunk>* Download(Context* context,
                                                const v1::DownloadRequest* request) override;

  grpc::ServerUnaryReactor* ListSessions(Context* context, const v1::ListSessionsRequest* request,
                                         v1::ListSessionsResponse* response) override;
  grpc::ServerUnaryReactor* GetSession(Context* context, const v1::SessionRequest* request,
                                       v1::SessionInfo* response) override;
  grpc::ServerWriteReactor<v1::SessionInfo>* WatchSession(
      Context* context, const v1::SessionRequest* request) override;
  grpc::ServerUnaryReactor* CancelSession(Context* context, const v1::SessionRequest* request,
                                          v1::SessionInfo* response) override;
  grpc::ServerUnaryReactor* DeleteSession(Context* context, const v1::SessionRequest* request,
                                          v1::DeleteSessionResponse* response) override;

 private:
  // Answers with the status of `work(user)`, which may wait for the store.
  grpc::ServerUnaryReactor* Serve(Context& context,
                                  std::function<absl::Status(const std::string&)> work);

  const Resources& resources_;
  const Access& access_;
  Registry& registry_;
  Seconds heartbeat_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RPC_SERVICE_H_

#include "server/rpc/service.h"

#include <utility>

#include "core/runtime/refusal.h"
#include "server/rpc/calls.h"

namespace thalweg::server {

grpc::ServerUnaryReactor* OptimizerService::Serve(
    Context& context, std::function<absl::Status(const std::string&)> work) {
  grpc::ServerUnaryReactor* reactor = context.DefaultReactor();
  const Caller caller = access_.Identify(context);
  if (const absl::Status status = caller.status(); !status.ok()) {
    reactor->Finish(ToGrpc(status, context));
    return reactor;
  }
  resources_.quick.Post(caller.user(),
                        [&context, reactor, user = caller.user(), work = std::move(work)] {
                          reactor->Finish(ToGrpc(Guard([&] { return work(user); }), context));
                        });
  return reactor;
}

grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage>* OptimizerService::RunSession(
    Context* context) {
  return StartRunSession(*context, access_.Identify(*context), registry_, heartbeat_);
}

grpc::ServerWriteReactor<v1::ServerMessage>* OptimizerService::Solve(
    Context* context, const v1::SolveRequest* request) {
  return StartSolve(*context, access_.Identify(*context), registry_, heartbeat_, *request);
}

grpc::ServerReadReactor<v1::Chunk>* OptimizerService::Upload(Context* context, v1::Blob* response) {
  return StartUpload(*context, access_.Identify(*context), resources_, *response);
}

grpc::ServerUnaryReactor* OptimizerService::FindBlobs(Context* context,
                                                      const v1::FindBlobsRequest* request,
                                                      v1::FindBlobsResponse* response) {
  return Serve(*context, [this, request, response](const std::string& user) {
    constexpr int kMostSought = 1000;
    if (request->names_size() + request->sizes_size() > kMostSought) {
      return core::InvalidField("", "may have at most 1000 names and sizes");
    }
    const auto found =
        resources_.blobs.Search(user, {request->names().begin(), request->names().end()},
                                {request->sizes().begin(), request->sizes().end()});
    THALWEG_RETURN_IF_ERROR(found.status());
    for (const auto& [name, size] : *found) {
      v1::Blob& blob = *response->add_blobs();
      blob.set_name(name);
      blob.set_size(size);
    }
    return absl::OkStatus();
  });
}

grpc::ServerWriteReactor<v1::Chunk>* OptimizerService::Download(
    Context* context, const v1::DownloadRequest* request) {
  return StartDownload(*context, access_.Identify(*context), resources_, request->name());
}

grpc::ServerUnaryReactor* OptimizerService::ListSessions(Context* context,
                                                         const v1::ListSessionsRequest* request,
                                                         v1::ListSessionsResponse* response) {
  return Serve(*context, [this, request, response](const std::string& user) {
    return registry_.List(user, request->page_token(), *response);
  });
}

grpc::ServerUnaryReactor* OptimizerService::GetSession(Context* context,
                                                       const v1::SessionRequest* request,
                                                       v1::SessionInfo* response) {
  return StartGet(*context, access_.Identify(*context), registry_, request->session_id(),
                  /*cancels=*/false, *response);
}

grpc::ServerWriteReactor<v1::SessionInfo>* OptimizerService::WatchSession(
    Context* context, const v1::SessionRequest* request) {
  return StartWatch(*context, access_.Identify(*context), registry_, heartbeat_,
                    request->session_id());
}

grpc::ServerUnaryReactor* OptimizerService::CancelSession(Context* context,
                                                          const v1::SessionRequest* request,
                                                          v1::SessionInfo* response) {
  return StartGet(*context, access_.Identify(*context), registry_, request->session_id(),
                  /*cancels=*/true, *response);
}

grpc::ServerUnaryReactor* OptimizerService::DeleteSession(Context* context,
                                                          const v1::SessionRequest* request,
                                                          v1::DeleteSessionResponse* /*response*/) {
  return StartDelete(*context, access_.Identify(*context), registry_, request->session_id());
}

}  // namespace thalweg::server

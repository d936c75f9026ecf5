// The calls that move blobs. Each reactor frees itself when its call is done.

#ifndef THALWEG_SERVER_TRANSFERS_H_
#define THALWEG_SERVER_TRANSFERS_H_

#include "grpcpp/server_context.h"
#include "grpcpp/support/server_callback.h"
#include "server/host.h"
#include "thalweg/v1/blob.pb.h"

namespace thalweg::server {

grpc::ServerReadReactor<v1::Chunk>* StartUpload(grpc::CallbackServerContext& context,
                                                const Caller& caller, const Host& host,
                                                v1::Blob& response);

grpc::ServerWriteReactor<v1::Chunk>* StartDownload(grpc::CallbackServerContext& context,
                                                   const Caller& caller, const Host& host,
                                                   const std::string& name);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_TRANSFERS_H_

// The reactor for each kind of call, and how every call begins and ends.

#ifndef THALWEG_SERVER_RPC_CALLS_H_
#define THALWEG_SERVER_RPC_CALLS_H_

#include <string>

#include "absl/status/statusor.h"
#include "core/runtime/refusal.h"
#include "grpcpp/server_context.h"
#include "grpcpp/support/server_callback.h"
#include "proto/codec.h"
#include "server/ops/guard.h"
#include "server/ops/metrics.h"
#include "server/rpc/caller.h"
#include "server/runtime/errors.h"
#include "server/session/registry.h"
#include "server/session/resources.h"
#include "thalweg/v1/blob.pb.h"

namespace thalweg::server {

// How every call begins and ends.

// Adds the trailing metadata of an error to `context`.
inline grpc::Status ToGrpc(const absl::Status& status, grpc::CallbackServerContext& context) {
  if (status.ok()) return grpc::Status::OK;
  metrics::CountRefusal(core::ReasonOf(status));
  context.AddTrailingMetadata(codec::kReasonKey, core::ReasonOf(status));
  context.AddTrailingMetadata(codec::kFieldKey, core::FieldOf(status));
  // abseil and gRPC number their codes alike.
  return {static_cast<grpc::StatusCode>(status.code()), core::Describe(status)};
}

// The calls that run a solve.

// A stream that has been silent for `heartbeat` gets an empty message.
grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage>* StartRunSession(
    grpc::CallbackServerContext& context, const Caller& caller, Registry& registry,
    Seconds heartbeat);

grpc::ServerWriteReactor<v1::ServerMessage>* StartSolve(grpc::CallbackServerContext& context,
                                                        const Caller& caller, Registry& registry,
                                                        Seconds heartbeat,
                                                        v1::SolveRequest request);

// The calls that look at a solve, or end it, from outside its own stream.

grpc::ServerWriteReactor<v1::SessionInfo>* StartWatch(grpc::CallbackServerContext& context,
                                                      const Caller& caller, Registry& registry,
                                                      Seconds heartbeat, const std::string& id);

// If it `cancels`, the response waits for the result.
grpc::ServerUnaryReactor* StartGet(grpc::CallbackServerContext& context, const Caller& caller,
                                   Registry& registry, const std::string& id, bool cancels,
                                   v1::SessionInfo& response);

grpc::ServerUnaryReactor* StartDelete(grpc::CallbackServerContext& context, const Caller& caller,
                                      Registry& registry, const std::string& id);

// The calls that move blobs. Each reactor frees itself when its call is done.

grpc::ServerReadReactor<v1::Chunk>* StartUpload(grpc::CallbackServerContext& context,
                                                const Caller& caller, const Resources& resources,
                                                v1::Blob& response);

grpc::ServerWriteReactor<v1::Chunk>* StartDownload(grpc::CallbackServerContext& context,
                                                   const Caller& caller, const Resources& resources,
                                                   const std::string& name);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RPC_CALLS_H_

// The calls that run a solve.

#ifndef THALWEG_SERVER_SOLVE_STREAMS_H_
#define THALWEG_SERVER_SOLVE_STREAMS_H_

#include <chrono>
#include <string>

#include "grpcpp/support/server_callback.h"
#include "server/registry.h"

namespace thalweg::server {

// A stream that has been silent for `heartbeat` gets an empty message.
grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage>* StartRunSession(
    grpc::CallbackServerContext& context, const Caller& caller, Registry& registry,
    std::chrono::duration<double> heartbeat);

grpc::ServerWriteReactor<v1::ServerMessage>* StartSolve(grpc::CallbackServerContext& context,
                                                        const Caller& caller, Registry& registry,
                                                        std::chrono::duration<double> heartbeat,
                                                        v1::SolveRequest request);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SOLVE_STREAMS_H_

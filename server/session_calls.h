// The calls that look at a solve, or end it, from outside its own stream.

#ifndef THALWEG_SERVER_SESSION_CALLS_H_
#define THALWEG_SERVER_SESSION_CALLS_H_

#include <chrono>
#include <string>

#include "server/solve_streams.h"

namespace thalweg::server {

grpc::ServerWriteReactor<v1::SessionInfo>* StartWatch(grpc::CallbackServerContext& context,
                                                      const Caller& caller, Registry& registry,
                                                      std::chrono::duration<double> heartbeat,
                                                      const std::string& id);

// If it `cancels`, the response waits for the result.
grpc::ServerUnaryReactor* StartGet(grpc::CallbackServerContext& context, const Caller& caller,
                                   Registry& registry, const std::string& id, bool cancels,
                                   v1::SessionInfo& response);

grpc::ServerUnaryReactor* StartDelete(grpc::CallbackServerContext& context, const Caller& caller,
                                      Registry& registry, const std::string& id);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_CALLS_H_

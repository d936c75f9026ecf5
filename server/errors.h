#ifndef THALWEG_SERVER_ERRORS_H_
#define THALWEG_SERVER_ERRORS_H_

#include <exception>

#include "absl/status/status.h"
#include "grpcpp/server_context.h"

namespace thalweg::server {

// The refusal that stands for an exception out of a request's work.
absl::Status FromException(const std::exception& exception);

// Adds the trailing metadata of an error to `context`.
grpc::Status ToGrpc(const absl::Status& status, grpc::CallbackServerContext& context);

// The status of `work`, which may throw.
template <class Work>
absl::Status Guard(const Work& work) {
  try {
    return work();
  } catch (const std::exception& exception) {
    return FromException(exception);
  }
}

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_ERRORS_H_

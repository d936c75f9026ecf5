#include "server/errors.h"

#include <new>

#include "core/refusal.h"
#include "proto/codec.h"
#include "spdlog/spdlog.h"

namespace thalweg::server {

absl::Status FromException(const std::exception& exception) {
  if (dynamic_cast<const std::bad_alloc*>(&exception) != nullptr) return core::OutOfMemory();
  spdlog::error("internal error: {}", exception.what());
  return core::Refusal(absl::StatusCode::kInternal, "INTERNAL", "", exception.what());
}

grpc::Status ToGrpc(const absl::Status& status, grpc::CallbackServerContext& context) {
  if (status.ok()) return grpc::Status::OK;
  context.AddTrailingMetadata(codec::kReasonKey, core::ReasonOf(status));
  context.AddTrailingMetadata(codec::kFieldKey, core::FieldOf(status));
  // abseil and gRPC number their codes alike.
  return {static_cast<grpc::StatusCode>(status.code()), core::Describe(status)};
}

}  // namespace thalweg::server

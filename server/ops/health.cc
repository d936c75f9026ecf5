#include "server/ops/health.h"

#include <chrono>
#include <future>

#include "absl/strings/str_cat.h"
#include "google/protobuf/wrappers.pb.h"
#include "grpcpp/create_channel.h"
#include "grpcpp/generic/generic_stub.h"
#include "grpcpp/health_check_service_interface.h"
#include "grpcpp/impl/codegen/proto_utils.h"
#include "grpcpp/server.h"

namespace thalweg::server {

namespace {

constexpr char kService[] = "thalweg.v1.Optimizer";

}  // namespace

void Health::ReportTo(grpc::Server& server) {
  const ScopedLock lock(mutex_);
  servers_.push_back(&server);
  server.GetHealthCheckService()->SetServingStatus(kService, store_usable_);
}

void Health::SetStoreUsable(bool is_usable) {
  const ScopedLock lock(mutex_);
  if (draining_ || std::exchange(store_usable_, is_usable) == is_usable) return;
  for (grpc::Server* server : servers_) {
    server->GetHealthCheckService()->SetServingStatus(kService, is_usable);
  }
}

void Health::Drain() {
  const ScopedLock lock(mutex_);
  draining_ = true;
  for (grpc::Server* server : std::exchange(servers_, {})) {
    server->GetHealthCheckService()->Shutdown();
  }
}

bool Health::ready() const {
  const ScopedLock lock(mutex_);
  return !servers_.empty() && store_usable_;
}

absl::Status CheckHealth(const std::string& address) {
  // gRPC ships no stub for this service. Its two messages are these two on the wire.
  using Request = google::protobuf::StringValue;
  using Response = google::protobuf::Int32Value;
  constexpr int kServing = 1;

  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  grpc::TemplatedGenericStub<Request, Response> stub(
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments));
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + std::chrono::seconds(3));
  Request request;
  request.set_value(kService);
  Response response;
  std::promise<grpc::Status> done;
  stub.UnaryCall(&context, "/grpc.health.v1.Health/Check", {}, &request, &response,
                 [&](const grpc::Status& status) { done.set_value(status); });
  if (const grpc::Status status = done.get_future().get(); !status.ok()) {
    return absl::UnavailableError(
        absl::StrCat("no answer from ", address, ": ", status.error_message()));
  }
  return response.value() == kServing ? absl::OkStatus()
                                      : absl::UnavailableError("the server is not ready");
}

}  // namespace thalweg::server

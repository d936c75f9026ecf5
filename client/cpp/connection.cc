#include "client/cpp/connection.h"

#include <cstdlib>
#include <mutex>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cpp/request.h"
#include "grpc/grpc.h"
#include "grpcpp/create_channel.h"
#include "proto/codec.h"

namespace thalweg::internal {

absl::StatusOr<Connection> Connection::Open(std::string address) {
  // Never undone: after a large write, shutting the library down waits ten seconds for a poller.
  static std::once_flag initialized;
  std::call_once(initialized, grpc_init);

  Connection connection;
  const char* from_environment = std::getenv("THALWEG_SERVER");
  if (address.empty() && from_environment != nullptr) address = from_environment;
  if (address.empty()) {
    absl::StatusOr<PrivateServer> started = PrivateServer::Start();
    if (!started.ok()) return started.status();
    address = connection.own_.emplace(*std::move(started)).address();
  }
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  // A shared connection would pass on its back-off from an earlier failure.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  connection.stub_ = v1::Optimizer::NewStub(
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments));
  connection.address_ = std::move(address);
  return connection;
}

absl::Status Connection::Translate(const grpc::Status& status,
                                   const grpc::ClientContext& context) const {
  const auto trailer = [&](const char* key) {
    const auto& trailers = context.GetServerTrailingMetadata();
    const auto found = trailers.find(key);
    return found == trailers.end() ? "" : std::string(found->second.data(), found->second.size());
  };
  const std::string reason = trailer(codec::kReasonKey);
  return MakeError(
      static_cast<absl::StatusCode>(status.error_code()),
      absl::StrCat(reason.empty() ? "no answer from the server at " + address_ + ": " : "",
                   status.error_message()),
      reason, trailer(codec::kFieldKey));
}

}  // namespace thalweg::internal

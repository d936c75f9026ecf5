#include "client/cpp/connection.h"

#include <arpa/inet.h>

#include <algorithm>
#include <cstdlib>
#include <mutex>
#include <random>
#include <thread>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "client/cpp/request.h"
#include "grpc/grpc.h"
#include "grpcpp/create_channel.h"
#include "proto/codec.h"
#include "proto/files.h"

namespace thalweg::internal {

namespace {

constexpr absl::string_view kTls = "grpcs://";
constexpr absl::string_view kPlain = "grpc://";

std::string Setting(const std::string& given, const char* variable) {
  const char* found = std::getenv(variable);
  return given.empty() && found != nullptr ? found : given;
}

absl::Status CheckToken(const std::string& token, const std::string& address) {
  if (!std::ranges::all_of(token, [](char c) { return absl::ascii_isprint(c); })) {
    return absl::InvalidArgumentError("the token has characters that no token has");
  }
  const std::string host = address.substr(0, address.rfind(':'));
  in_addr ipv4{};
  const bool local =
      host == "localhost" || host == "[::1]" || absl::StartsWith(address, "unix:") ||
      (inet_pton(AF_INET, host.c_str(), &ipv4) == 1 && ntohl(ipv4.s_addr) >> 24 == 127);
  if (token.empty() || local || absl::StartsWith(address, kTls) ||
      absl::StartsWith(address, kPlain)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      absl::StrCat("the token would go to ", address, " unencrypted; begin the address with ", kTls,
                   " for TLS, or with ", kPlain, " if that is what you want"));
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> ReadTls(const Credentials& given) {
  grpc::SslCredentialsOptions tls;
  absl::Status status;
  const auto read = [&](const std::string& own, const char* variable, std::string& text) {
    const std::string path = Setting(own, variable);
    if (!path.empty()) status.Update(codec::ReadFile(variable, path, text));
  };
  read(given.ca_file, "THALWEG_CA_FILE", tls.pem_root_certs);
  read(given.cert_file, "THALWEG_CERT_FILE", tls.pem_cert_chain);
  read(given.key_file, "THALWEG_KEY_FILE", tls.pem_private_key);
  if (!status.ok()) return status;
  if (tls.pem_cert_chain.empty() != tls.pem_private_key.empty()) {
    return absl::InvalidArgumentError("a client certificate needs both cert_file and key_file");
  }
  return grpc::SslCredentials(tls);
}

}  // namespace

absl::StatusOr<Connection> Connection::Open(const Options& options, bool may_start) {
  // Never undone: after a large write, shutting the library down waits ten seconds for a poller.
  static std::once_flag initialized;
  std::call_once(initialized, grpc_init);

  Connection connection;
  connection.address_ = Setting(options.server, "THALWEG_SERVER");
  if (connection.address_.empty()) {
    if (!may_start) {
      return absl::InvalidArgumentError(
          "this needs a running server: name one, or set THALWEG_SERVER");
    }
    absl::StatusOr<PrivateServer> started = PrivateServer::Start();
    if (!started.ok()) return started.status();
    connection.address_ = connection.own_.emplace(*std::move(started)).address();
  } else {
    connection.token_ = std::string(
        absl::StripAsciiWhitespace(Setting(options.credentials.token, "THALWEG_TOKEN")));
    if (absl::Status status = CheckToken(connection.token_, connection.address_); !status.ok()) {
      return status;
    }
  }
  absl::string_view target = absl::StripPrefix(connection.address_, kPlain);
  const auto credentials = absl::ConsumePrefix(&target, kTls) ? ReadTls(options.credentials)
                                                              : grpc::InsecureChannelCredentials();
  if (!credentials.ok()) return credentials.status();

  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  // A shared connection would pass on its back-off from an earlier failure.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2000);
  if (!connection.is_private()) {
    // A server that is paused, or whose machine is gone, closes no connection.
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 20'000);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 20'000);
    arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  }
  connection.stub_ = v1::Optimizer::NewStub(
      grpc::CreateCustomChannel(std::string(target), *credentials, arguments));
  return connection;
}

std::unique_ptr<grpc::ClientContext> Connection::NewContext() const {
  auto context = std::make_unique<grpc::ClientContext>();
  if (!token_.empty()) context->AddMetadata("authorization", "Bearer " + token_);
  return context;
}

absl::Status Connection::Translate(const grpc::Status& status,
                                   const grpc::ClientContext& context) const {
  const auto trailer = [&](const char* key) {
    const auto& trailers = context.GetServerTrailingMetadata();
    const auto found = trailers.find(key);
    return found == trailers.end() ? "" : std::string(found->second.data(), found->second.size());
  };
  const auto code = static_cast<absl::StatusCode>(status.error_code());
  const std::string reason = trailer(codec::kReasonKey);
  const std::string message = status.error_message();
  if (code == absl::StatusCode::kResourceExhausted &&
      absl::StrContains(message, "larger than max")) {
    return MakeError(code, message + "; see the server's --max-message-size", "LIMIT_EXCEEDED", "");
  }
  return MakeError(code,
                   reason.empty()
                       ? absl::StrCat("no answer from the server at ", address_, ": ", message)
                       : message,
                   reason, trailer(codec::kFieldKey));
}

bool IsBrokenStream(const absl::Status& error) {
  const bool by_transport =
      absl::IsCancelled(error) || absl::IsInternal(error) || absl::IsUnknown(error);
  return absl::IsUnavailable(error) || (by_transport && ErrorReason(error).empty());
}

bool Backoff::Pause() {
  const auto now = std::chrono::steady_clock::now();
  if (!since_) since_ = now;
  const double waited = std::chrono::duration<double>(now - *since_).count();
  if (!(waited < patience_)) return false;
  // Clients that lost the same server should not all come back at once.
  std::random_device entropy;
  const double share = std::uniform_real_distribution(0.5, 1.0)(entropy);
  std::this_thread::sleep_for(
      std::chrono::duration<double>(share * std::min(0.01 + waited / 2, 5.0)));
  return true;
}

}  // namespace thalweg::internal

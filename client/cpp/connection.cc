#include "client/cpp/connection.h"

#include <arpa/inet.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <mutex>
#include <random>
#include <set>
#include <thread>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "client/cpp/kept_solves.h"
#include "client/cpp/request.h"
#include "grpc/grpc.h"
#include "grpcpp/create_channel.h"
#include "proto/codec.h"
#include "proto/files.h"

namespace thalweg::internal {

namespace {

constexpr absl::string_view kTls = "grpcs://";
constexpr absl::string_view kPlain = "grpc://";

// For a private server to take its folder over from another program's, which may take 8 s to exit.
constexpr double kHandoverSeconds = 20;

std::string Setting(const std::string& given, const char* variable) {
  const char* found = std::getenv(variable);
  return given.empty() && found != nullptr ? found : given;
}

bool IsThisMachine(absl::string_view address) {
  if (absl::StartsWith(address, "unix:") || absl::StartsWith(address, "unix-abstract:"))
    return true;
  const char end = absl::ConsumePrefix(&address, "[") ? ']' : ':';
  const std::string host = absl::AsciiStrToLower(address.substr(0, address.find(end)));
  in6_addr ipv6{};
  if (inet_pton(AF_INET6, host.c_str(), &ipv6) != 1 &&
      inet_pton(AF_INET6, ("::ffff:" + host).c_str(), &ipv6) != 1) {
    return host == "localhost" || host == "localhost.";
  }
  if (IN6_IS_ADDR_V4MAPPED(&ipv6)) return ipv6.s6_addr[12] == 127 || ipv6.s6_addr32[3] == 0;
  return IN6_IS_ADDR_LOOPBACK(&ipv6) || IN6_IS_ADDR_UNSPECIFIED(&ipv6);
}

absl::Status CheckToken(const std::string& token, const std::string& address) {
  if (!std::ranges::all_of(token, [](char c) { return absl::ascii_isprint(c); })) {
    return absl::InvalidArgumentError("the token has characters that no token has");
  }
  if (token.empty() || IsThisMachine(address) || absl::StartsWith(address, kTls) ||
      absl::StartsWith(address, kPlain)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      absl::StrCat("the token would go to ", address, " unencrypted; begin the address with ", kTls,
                   " for TLS, or with ", kPlain, " if that is what you want"));
}

// gRPC finds the system's own bundle, but does not follow OpenSSL's two variables.
std::string AuthoritiesFromEnvironment() {
  if (!Setting("", "GRPC_DEFAULT_SSL_ROOTS_FILE_PATH").empty()) return "";
  const std::string bundle = Setting("", "SSL_CERT_FILE");
  const std::string folder = Setting("", "SSL_CERT_DIR");
  if (bundle.empty() && folder.empty()) return "";
  std::vector<std::filesystem::path> files = {bundle};
  std::error_code missing;
  for (const auto& entry :
       std::filesystem::directory_iterator(folder.empty() ? "/etc/ssl/certs" : folder, missing)) {
    if (entry.path().extension() == ".0") files.push_back(entry.path());
  }
  std::string all;
  for (const std::filesystem::path& file : files) {
    if (std::string text; codec::ReadFile("", file, text).ok()) absl::StrAppend(&all, text, "\n");
  }
  return all;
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
  if (tls.pem_root_certs.empty()) tls.pem_root_certs = AuthoritiesFromEnvironment();
  return grpc::SslCredentials(tls);
}

constexpr char kProxyAdvice[] = "; nginx needs `client_max_body_size 0`, as in deploy/nginx.conf";

// That is how a proxy's refusal arrives, often without its HTTP status.
bool IsCutOff(absl::StatusCode code) {
  return code == absl::StatusCode::kInternal || code == absl::StatusCode::kUnknown;
}

// The connection broke, or the server cannot take the call just now.
bool IsPassing(const absl::Status& error) {
  const bool by_transport = absl::IsCancelled(error) || IsCutOff(error.code());
  return absl::IsUnavailable(error) || (by_transport && ErrorReason(error).empty());
}

// Whether this process has had a response from there. `has_now` records one.
bool IsKnown(const std::string& identity, bool has_now) {
  static std::mutex mutex;
  static auto& known = *new std::set<std::string>;
  const std::lock_guard lock(mutex);
  if (has_now) known.insert(identity);
  return known.contains(identity);
}

}  // namespace

bool Connection::NamesServer(const Options& options) {
  return !Setting(options.server, "THALWEG_SERVER").empty();
}

absl::StatusOr<Connection> Connection::Open(const Options& options, const std::string& folder,
                                            bool may_be_lost) {
  // Never undone: after a large write, shutting the library down waits ten seconds for a poller.
  static std::once_flag initialized;
  std::call_once(initialized, grpc_init);

  Connection connection;
  connection.address_ = Setting(options.server, "THALWEG_SERVER");
  if (connection.address_.empty()) {
    if (folder.empty() && !may_be_lost) {
      return absl::InvalidArgumentError(
          absl::StrCat("this needs a running server, or a named solve that is kept in ",
                       KeptSolves().string(), ": name a server, or set THALWEG_SERVER"));
    }
    absl::StatusOr<PrivateServer> started = PrivateServer::StartIn(folder);
    if (!started.ok()) return started.status();
    connection.folder_ = folder;
    if (!folder.empty()) connection.patience_ = kHandoverSeconds;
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
  absl::string_view plain = target;
  for (const char* scheme : {"dns:///", "dns:", "ipv4:", "ipv6:"})
    absl::ConsumePrefix(&plain, scheme);
  if (IsThisMachine(plain)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  if (!connection.own_) {
    connection.patience_ = options.reconnect_time;
    connection.identity_ = absl::StrCat(connection.address_, " ", options.credentials.ca_file, " ",
                                        options.credentials.cert_file);
    // A server that is paused, or whose machine is gone, closes no connection.
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 20'000);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 20'000);
    arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  }
  std::string resolved(target);
  if (absl::ConsumePrefix(&target, "localhost:")) {
    // Without a hosts file, gRPC would ask the DNS for this name.
    arguments.SetString(GRPC_ARG_DEFAULT_AUTHORITY, resolved);
    resolved = absl::StrCat("ipv6:[::ffff:127.0.0.1]:", target, ",[::1]:", target);
  }
  connection.channel_ = grpc::CreateCustomChannel(resolved, *credentials, arguments);
  connection.stub_ = v1::Optimizer::NewStub(connection.channel_);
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
  if (!reason.empty()) return MakeError(code, message, reason, trailer(codec::kFieldKey));
  if (absl::StrContains(message, "status: 413")) {
    return MakeError(absl::StatusCode::kResourceExhausted,
                     absl::StrCat("a proxy at ", address_,
                                  " refused the call as too large (HTTP 413)", kProxyAdvice),
                     "LIMIT_EXCEEDED", "");
  }
  std::string text = absl::StrCat("no answer from the server at ", address_, ": ", message);
  if (IsCutOff(code)) {
    absl::StrAppend(&text, "; a proxy may limit the size of a call (HTTP 413)", kProxyAdvice);
  }
  if (!folder_.empty()) {
    absl::StrAppend(&text, "; the solve is kept in ", folder_,
                    ", which a program on another machine may be using");
  }
  return MakeError(code, text, "", "");
}

void Connection::NoteResponse() const {
  if (std::exchange(contact_, Contact::kMade) != Contact::kMade)
    IsKnown(identity_, /*has_now=*/true);
}

bool Connection::AwaitRetry(const absl::Status& error, Backoff& backoff) const {
  // A server that is down between two of a program's calls may be restarting, or may have been
  // stopped. Whatever took the connection and then broke it may be a server that was killed.
  constexpr double kGraceSeconds = 10;
  if (!IsPassing(error)) return false;
  if (own_) return own_->IsRunning() && backoff.Pause();
  if (!ErrorReason(error).empty()) NoteResponse();
  if (IsCutOff(error.code())) {
    // If small calls get through and this one never does, it is too large for a proxy.
    constexpr int kMostRefusals = 4;
    const auto context = NewContext();
    context->set_deadline(std::chrono::system_clock::now() + std::chrono::seconds(5));
    v1::FindBlobsResponse nothing;
    const bool is_there = stub().FindBlobs(context.get(), {}, &nothing).ok();
    if (is_there && backoff.CountRefusal() >= kMostRefusals) return false;
  }
  if (contact_ == Contact::kMade) return backoff.Pause();
  const grpc_connectivity_state state = channel_->GetState(/*try_to_connect=*/false);
  if (state == GRPC_CHANNEL_IDLE || state == GRPC_CHANNEL_READY) contact_ = Contact::kCut;
  return (contact_ == Contact::kCut || IsKnown(identity_, /*has_now=*/false)) &&
         backoff.Pause(kGraceSeconds);
}

absl::Status Connection::Retry(
    absl::FunctionRef<grpc::Status(grpc::ClientContext&)> attempt) const {
  for (Backoff backoff(patience_);;) {
    const auto context = NewContext();
    absl::Status status = Translate(attempt(*context), *context);
    if (status.ok()) NoteResponse();
    if (!AwaitRetry(status, backoff)) return status;
  }
}

bool Backoff::Pause(double longest) {
  const auto now = std::chrono::steady_clock::now();
  if (!since_) since_ = now;
  const double waited = std::chrono::duration<double>(now - *since_).count();
  if (!(waited < patience_ && waited < longest)) return false;
  // Clients that lost the same server should not all come back at once.
  std::random_device entropy;
  const double share = std::uniform_real_distribution(0.5, 1.0)(entropy);
  std::this_thread::sleep_for(
      std::chrono::duration<double>(share * std::min(0.01 + waited / 2, 5.0)));
  return true;
}

}  // namespace thalweg::internal

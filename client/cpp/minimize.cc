#include <cstdlib>
#include <memory>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cpp/reports.h"
#include "client/cpp/request.h"
#include "client/cpp/responder.h"
#include "grpcpp/create_channel.h"
#include "proto/codec.h"
#include "thalweg/thalweg.h"
#include "thalweg/v1/optimizer.grpc.pb.h"

namespace thalweg {

namespace {

// One RunSession call. If it is left early, as by an exception, the server is told at once.
class Stream {
 public:
  explicit Stream(std::string address) : address_(std::move(address)) {
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(-1);
    // A shared connection would pass on its back-off from an earlier failure.
    arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
    stub_ = v1::Optimizer::NewStub(
        grpc::CreateCustomChannel(address_, grpc::InsecureChannelCredentials(), arguments));
    call_ = stub_->RunSession(&context_);
  }

  ~Stream() { context_.TryCancel(); }

  // A failed write shows up as the end of reading.
  void Write(const v1::ClientMessage& message) { call_->Write(message); }
  bool Read(v1::ServerMessage& message) { return call_->Read(&message); }

  absl::Status Finish() {
    const grpc::Status status = call_->Finish();
    const std::string reason = Trailer(codec::kReasonKey);
    return internal::MakeError(
        static_cast<absl::StatusCode>(status.error_code()),
        absl::StrCat(reason.empty() ? "no answer from the server at " + address_ + ": " : "",
                     status.error_message()),
        reason, Trailer(codec::kFieldKey));
  }

 private:
  std::string Trailer(const char* key) const {
    const auto& trailers = context_.GetServerTrailingMetadata();
    const auto found = trailers.find(key);
    return found == trailers.end() ? "" : std::string(found->second.data(), found->second.size());
  }

  std::string address_;
  std::unique_ptr<v1::Optimizer::Stub> stub_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReaderWriter<v1::ClientMessage, v1::ServerMessage>> call_;
};

absl::StatusOr<Result> Converse(Stream& stream, internal::Responder& responder,
                                const Options& options) {
  Result result;
  bool finished = false;
  bool cancelled = false;
  Iterate iterate;
  v1::ClientMessage reply;
  for (v1::ServerMessage message; stream.Read(message);) {
    for (const v1::Iterate& report : message.iterates()) {
      if (cancelled || !options.callback) break;
      if (absl::Status status = internal::ReadIterate(report, iterate); !status.ok()) return status;
      cancelled = options.callback(iterate);
      if (cancelled) {
        reply.mutable_cancel();
        stream.Write(reply);
      }
    }
    if (absl::Status status = internal::ReadInto(message, result); !status.ok()) return status;
    finished = finished || message.has_result();
    if (message.has_query() && !cancelled) {
      reply.mutable_answer()->Clear();
      responder.Respond(message.query(), *reply.mutable_answer());
      stream.Write(reply);
    }
  }
  const absl::Status status = stream.Finish();
  if (finished) return result;
  return status.ok() ? absl::UnavailableError("the server ended the solve with no result") : status;
}

}  // namespace

absl::StatusOr<Result> Minimize(const Objective& fun, const Vector& x0, const Options& options) {
  v1::ClientMessage create;
  absl::Status status = internal::WriteRequest(fun, x0, options, *create.mutable_create());
  if (!status.ok()) return status;

  std::string address = options.server;
  const char* from_environment = std::getenv("THALWEG_SERVER");
  if (address.empty() && from_environment != nullptr) address = from_environment;
  std::optional<PrivateServer> own;
  if (address.empty()) {
    absl::StatusOr<PrivateServer> started = PrivateServer::Start();
    if (!started.ok()) return started.status();
    address = own.emplace(*std::move(started)).address();
  }

  Stream stream(address);
  stream.Write(create);
  create.Clear();
  internal::Responder responder(fun, options, x0.size());
  return Converse(stream, responder, options);
}

}  // namespace thalweg

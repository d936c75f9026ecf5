#ifndef THALWEG_CLIENT_CPP_CONNECTION_H_
#define THALWEG_CLIENT_CPP_CONNECTION_H_

#include <chrono>
#include <cmath>
#include <memory>
#include <optional>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "grpcpp/channel.h"
#include "thalweg/private_server.h"
#include "thalweg/thalweg.h"
#include "thalweg/v1/optimizer.grpc.pb.h"

namespace thalweg::internal {

// Paces the attempts to get a broken call back.
class Backoff {
 public:
  explicit Backoff(double patience) : patience_(patience) {}

  void Reset() { *this = Backoff(patience_); }

  // For an attempt that was cut off though the server can be reached. Returns how many were.
  int CountRefusal() { return ++refusals_; }

  // False if its patience has run out, or if it has waited for `longest` seconds.
  bool Pause(double longest = INFINITY);

 private:
  double patience_;  // in seconds
  int refusals_ = 0;
  std::optional<std::chrono::steady_clock::time_point> since_;
};

// For one operation, on one thread.
class Connection {
 public:
  // To the server of `options`, or else $THALWEG_SERVER. If neither names one, it is to a private
  // server that ends with this object, and that keeps its solve in `folder`. With no folder either,
  // that is refused unless the solve `may_be_lost`.
  static absl::StatusOr<Connection> Open(const Options& options, const std::string& folder = "",
                                         bool may_be_lost = false);

  static bool NamesServer(const Options& options);

  // Whether a client that has lost its stream could come back to its solve.
  bool keeps_solves() const { return !own_ || !folder_.empty(); }
  v1::Optimizer::Stub& stub() const { return *stub_; }

  // For one call.
  std::unique_ptr<grpc::ClientContext> NewContext() const;

  // The status of a finished call, as ErrorReason() and ErrorField() read it.
  absl::Status Translate(const grpc::Status& status, const grpc::ClientContext& context) const;

  // For a server that is gone, in seconds.
  double patience() const { return patience_; }

  void NoteResponse() const;

  // False if there is no hope that another attempt would do better. A wrong address fails at once.
  bool AwaitRetry(const absl::Status& error, Backoff& backoff) const;

  // `attempt` makes a call that does no harm if it is made twice.
  absl::Status Retry(absl::FunctionRef<grpc::Status(grpc::ClientContext&)> attempt) const;

  template <class Method, class Request, class Response>
  absl::Status Call(Method method, const Request& request, Response& response) const {
    return Retry([&](grpc::ClientContext& context) {
      return (stub().*method)(&context, request, &response);
    });
  }

 private:
  enum class Contact : std::uint8_t { kNone, kCut, kMade };

  Connection() = default;

  std::optional<PrivateServer> own_;
  std::string folder_;
  std::string address_;
  std::string token_;
  std::string identity_;  // of the server and the way to it
  double patience_ = 0;
  mutable Contact contact_ = Contact::kNone;
  std::shared_ptr<grpc::Channel> channel_;
  std::unique_ptr<v1::Optimizer::Stub> stub_;
};

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_CONNECTION_H_

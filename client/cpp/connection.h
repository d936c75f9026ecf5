#ifndef THALWEG_CLIENT_CPP_CONNECTION_H_
#define THALWEG_CLIENT_CPP_CONNECTION_H_

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "thalweg/private_server.h"
#include "thalweg/thalweg.h"
#include "thalweg/v1/optimizer.grpc.pb.h"

namespace thalweg::internal {

class Connection {
 public:
  // To the server of `options`, or else $THALWEG_SERVER, or else, if that `may_start` one, a
  // private server that ends with this object.
  static absl::StatusOr<Connection> Open(const Options& options, bool may_start);

  bool is_private() const { return own_.has_value(); }
  v1::Optimizer::Stub& stub() const { return *stub_; }

  // For one call.
  std::unique_ptr<grpc::ClientContext> NewContext() const;

  // The status of a finished call, as ErrorReason() and ErrorField() read it.
  absl::Status Translate(const grpc::Status& status, const grpc::ClientContext& context) const;

  template <class Method, class Request, class Response>
  absl::Status Call(Method method, const Request& request, Response& response) const {
    const auto context = NewContext();
    return Translate((stub().*method)(context.get(), request, &response), *context);
  }

 private:
  Connection() = default;

  std::optional<PrivateServer> own_;
  std::string address_;
  std::string token_;
  std::unique_ptr<v1::Optimizer::Stub> stub_;
};

bool IsBrokenStream(const absl::Status& error);

// Paces the attempts to get a broken stream back.
class Backoff {
 public:
  explicit Backoff(double patience) : patience_(patience) {}

  void Reset() { since_.reset(); }

  // False if there is no hope that another attempt would do better.
  bool Wait(const absl::Status& error) { return IsBrokenStream(error) && Pause(); }

  // False if its patience has run out.
  bool Pause();

 private:
  double patience_;  // in seconds
  std::optional<std::chrono::steady_clock::time_point> since_;
};

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_CONNECTION_H_

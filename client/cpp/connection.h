#ifndef THALWEG_CLIENT_CPP_CONNECTION_H_
#define THALWEG_CLIENT_CPP_CONNECTION_H_

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "thalweg/private_server.h"
#include "thalweg/v1/optimizer.grpc.pb.h"

namespace thalweg::internal {

class Connection {
 public:
  // To `address`, or else $THALWEG_SERVER, or else a private server that ends with this object.
  static absl::StatusOr<Connection> Open(std::string address);

  v1::Optimizer::Stub& stub() const { return *stub_; }

  // The status of a finished call, as ErrorReason() and ErrorField() read it.
  absl::Status Translate(const grpc::Status& status, const grpc::ClientContext& context) const;

 private:
  Connection() = default;

  std::optional<PrivateServer> own_;
  std::string address_;
  std::unique_ptr<v1::Optimizer::Stub> stub_;
};

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_CONNECTION_H_

#ifndef THALWEG_SERVER_RPC_CERTIFICATES_H_
#define THALWEG_SERVER_RPC_CERTIFICATES_H_

#include <memory>
#include <string>
#include <vector>

#include "grpcpp/security/server_credentials.h"
#include "server/ops/file_watch.h"
#include "server/runtime/descriptor.h"

namespace thalweg::server {

// Credentials for TLS that follow their files.
//
// gRPC can watch files, but then refuses every connection for as long as the key is not the
// certificate's. So it watches copies in memory, which change only to what has been checked.
class Certificates {
 public:
  Certificates();

  // With a `client_ca`, each client needs a certificate that it has signed.
  absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> Follow(const std::string& chain,
                                                                  const std::string& key,
                                                                  const std::string& client_ca);

 private:
  absl::Status Take(const std::vector<std::string>& texts);

  Descriptor identity_;  // the key and the chain, so that they change together
  Descriptor authority_;
  FileWatch watch_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RPC_CERTIFICATES_H_

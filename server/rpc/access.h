// Who may call.

#ifndef THALWEG_SERVER_RPC_ACCESS_H_
#define THALWEG_SERVER_RPC_ACCESS_H_

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "grpcpp/security/server_credentials.h"
#include "grpcpp/server_context.h"

namespace thalweg::server {

// Paths, each of which may be empty. docs/server.md describes the files.
struct AccessFiles {
  std::string tls_cert;
  std::string tls_key;
  std::string client_ca;
  std::string tokens;
};

class Access {
 public:
  static absl::StatusOr<Access> Load(const AccessFiles& files);

  bool encrypts() const { return encrypts_; }

  // Whether calls are both encrypted and authenticated.
  bool is_secure() const { return encrypts_ && (checks_certificates_ || !tokens_.empty()); }

  const std::shared_ptr<grpc::ServerCredentials>& credentials() const { return credentials_; }

  // The caller's name: by their token if there are tokens, and otherwise by their certificate. With
  // neither, everyone is the same user.
  absl::StatusOr<std::string> Identify(const grpc::CallbackServerContext& context) const;

 private:
  struct Token {
    std::string digest;  // The tokens themselves are not kept.
    std::string user;
  };

  Access() = default;

  absl::Status ReadTokens(const std::string& path);
  absl::Status ReadTls(const AccessFiles& files);

  std::shared_ptr<grpc::ServerCredentials> credentials_ = grpc::InsecureServerCredentials();
  bool encrypts_ = false;
  bool checks_certificates_ = false;
  std::vector<Token> tokens_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RPC_ACCESS_H_

// Who may call.

#ifndef THALWEG_SERVER_RPC_ACCESS_H_
#define THALWEG_SERVER_RPC_ACCESS_H_

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "grpcpp/server_context.h"
#include "server/rpc/certificates.h"
#include "server/rpc/local_users.h"
#include "server/rpc/tokens.h"

namespace thalweg::server {

// Paths, each of which may be empty. docs/server.md describes the files.
struct AccessFiles {
  std::string tls_cert;
  std::string tls_key;
  std::string client_ca;
  std::string tokens;
};

// For any thread, once it has been loaded.
class Access {
 public:
  // Where no file names the users, `has_one_user` takes all callers for the same.
  absl::Status Load(const AccessFiles& files, bool has_one_user);

  bool encrypts() const { return certificates_.has_value(); }

  // Whether calls are both encrypted and authenticated.
  bool is_secure() const { return encrypts() && (checks_certificates_ || tokens_); }

  const std::shared_ptr<grpc::ServerCredentials>& credentials() const { return credentials_; }

  // Null unless callers are known by their Unix users.
  LocalUsers* local_users() { return local_users_ ? &*local_users_ : nullptr; }

  // By their token if there are tokens, or else by their certificate or their Unix user.
  Caller Identify(const grpc::CallbackServerContext& context) const;

 private:
  std::optional<Tokens> tokens_;
  std::optional<Certificates> certificates_;
  std::optional<LocalUsers> local_users_;
  bool checks_certificates_ = false;
  std::shared_ptr<grpc::ServerCredentials> credentials_ = grpc::InsecureServerCredentials();
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RPC_ACCESS_H_

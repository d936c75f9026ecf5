#include "server/rpc/certificates.h"

#include <fcntl.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/mman.h>

#include <fstream>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"

namespace thalweg::server {

namespace {

int NewCopy() { return memfd_create("tls", MFD_CLOEXEC); }

std::string PathOf(const Descriptor& copy) { return absl::StrCat("/proc/self/fd/", copy.number()); }

bool Fill(const Descriptor& copy, const std::string& text) {
  return static_cast<bool>(std::ofstream(PathOf(copy)) << text << std::flush);
}

// As gRPC will use them.
bool AreUsable(const Descriptor& identity, const Descriptor* authority) {
  const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> owner(SSL_CTX_new(TLS_server_method()),
                                                                SSL_CTX_free);
  SSL_CTX* const context = owner.get();
  if (context == nullptr) return false;
  char no_password = '\0';  // Otherwise it would ask for one.
  SSL_CTX_set_default_passwd_cb_userdata(context, &no_password);
  const std::string path = PathOf(identity);
  const bool are_usable =
      SSL_CTX_use_certificate_chain_file(context, path.c_str()) == 1 &&
      SSL_CTX_use_PrivateKey_file(context, path.c_str(), SSL_FILETYPE_PEM) == 1 &&
      SSL_CTX_check_private_key(context) == 1 &&
      (authority == nullptr || SSL_CTX_load_verify_file(context, PathOf(*authority).c_str()) == 1);
  ERR_clear_error();
  return are_usable;
}

}  // namespace

Certificates::Certificates() : identity_(NewCopy()), authority_(NewCopy()) {}

absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> Certificates::Follow(
    const std::string& chain, const std::string& key, const std::string& client_ca) {
  if (chain.empty() || key.empty()) {
    return absl::InvalidArgumentError("TLS needs both --tls-cert and --tls-key");
  }
  std::vector<FileWatch::File> files = {{"--tls-cert", chain}, {"--tls-key", key}};
  if (!client_ca.empty()) files.push_back({"--client-ca", client_ca});
  THALWEG_RETURN_IF_ERROR(watch_.Start(files, [this, files](const auto& texts) {
    for (std::size_t k = 0; k < files.size(); ++k) {
      if (absl::StrContains(texts[k], "-----BEGIN ")) continue;
      return absl::InvalidArgumentError(
          absl::StrCat(files[k].flag, " ", files[k].path, " is not in PEM form"));
    }
    return Take(texts);
  }));

  grpc::experimental::TlsServerCredentialsOptions options(
      std::make_shared<grpc::experimental::FileWatcherCertificateProvider>(
          PathOf(identity_), PathOf(identity_), PathOf(authority_), /*refresh_interval_sec=*/1));
  options.watch_identity_key_cert_pairs();
  if (!client_ca.empty()) {
    options.watch_root_certs();
    options.set_cert_request_type(GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  }
  return grpc::experimental::TlsServerCredentials(options);
}

absl::Status Certificates::Take(const std::vector<std::string>& texts) {
  const bool has_authority = texts.size() > 2;
  const Descriptor identity(NewCopy());
  const Descriptor authority(NewCopy());
  if (!Fill(identity, absl::StrCat(texts[0], "\n", texts[1])) ||
      !Fill(authority, has_authority ? texts[2] : "")) {
    return absl::InternalError("cannot copy the files for TLS");
  }
  if (!AreUsable(identity, has_authority ? &authority : nullptr)) {
    return absl::InvalidArgumentError(
        "cannot use the files for TLS; is the key the certificate's?");
  }
  dup3(identity.number(), identity_.number(), O_CLOEXEC);
  dup3(authority.number(), authority_.number(), O_CLOEXEC);
  return absl::OkStatus();
}

}  // namespace thalweg::server

#include "server/rpc/access.h"

#include <utility>

#include "core/runtime/refusal.h"
#include "grpc/grpc_security_constants.h"

namespace thalweg::server {

namespace {

absl::string_view Authorization(const grpc::CallbackServerContext& context) {
  const auto header = context.client_metadata().find("authorization");
  if (header == context.client_metadata().end()) return "";
  return {header->second.data(), header->second.size()};
}

absl::StatusOr<std::string> CommonName(const grpc::CallbackServerContext& context) {
  const auto names = context.auth_context()->FindPropertyValues(GRPC_X509_CN_PROPERTY_NAME);
  if (names.size() != 1 || names[0].empty()) {
    return Unauthenticated("the client's certificate has no common name");
  }
  return std::string(names[0].data(), names[0].size());
}

}  // namespace

absl::Status Access::Load(const AccessFiles& files, bool has_one_user) {
  if (!files.tokens.empty()) THALWEG_RETURN_IF_ERROR(tokens_.emplace().Follow(files.tokens));
  checks_certificates_ = !files.client_ca.empty();
  if (!files.tls_cert.empty() || !files.tls_key.empty() || checks_certificates_) {
    auto tls = certificates_.emplace().Follow(files.tls_cert, files.tls_key, files.client_ca);
    THALWEG_RETURN_IF_ERROR(tls.status());
    credentials_ = *std::move(tls);
  }
  if (!tokens_ && !checks_certificates_ && !has_one_user) local_users_.emplace();
  return absl::OkStatus();
}

Caller Access::Identify(const grpc::CallbackServerContext& context) const {
  if (tokens_) return tokens_->Identify(Authorization(context));
  if (local_users_) return Caller(local_users_->Identify(context.peer()));
  return Caller(checks_certificates_ ? CommonName(context) : std::string());
}

}  // namespace thalweg::server

#include "server/rpc/access.h"

#include <openssl/crypto.h>

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/runtime/refusal.h"
#include "grpc/grpc_security_constants.h"
#include "proto/digest.h"
#include "proto/files.h"

namespace thalweg::server {

namespace {

constexpr std::size_t kShortestToken = 16;

// Comparing digests hides the length of a token as well as its bytes.
std::string DigestOf(absl::string_view token) {
  codec::Digest digest;
  digest.Add(token);
  return digest.Finish();
}

absl::Status Unauthenticated(absl::string_view detail) {
  return core::Refusal(absl::StatusCode::kUnauthenticated, "UNAUTHENTICATED", "", detail);
}

absl::Status ReadPem(absl::string_view flag, const std::string& path, std::string& text) {
  THALWEG_RETURN_IF_ERROR(codec::ReadFile(flag, path, text));
  if (absl::StrContains(text, "-----BEGIN ")) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(flag, " ", path, " is not in PEM form"));
}

}  // namespace

absl::StatusOr<Access> Access::Load(const AccessFiles& files) {
  Access access;
  if (!files.tokens.empty()) THALWEG_RETURN_IF_ERROR(access.ReadTokens(files.tokens));
  if (!files.tls_cert.empty() || !files.tls_key.empty() || !files.client_ca.empty()) {
    THALWEG_RETURN_IF_ERROR(access.ReadTls(files));
  }
  return access;
}

absl::Status Access::ReadTls(const AccessFiles& files) {
  if (files.tls_cert.empty() || files.tls_key.empty()) {
    return absl::InvalidArgumentError("TLS needs both --tls-cert and --tls-key");
  }
  encrypts_ = true;
  checks_certificates_ = !files.client_ca.empty();
  grpc::SslServerCredentialsOptions options(
      checks_certificates_ ? GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY
                           : GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE);
  auto& pair = options.pem_key_cert_pairs.emplace_back();
  THALWEG_RETURN_IF_ERROR(ReadPem("--tls-cert", files.tls_cert, pair.cert_chain));
  THALWEG_RETURN_IF_ERROR(ReadPem("--tls-key", files.tls_key, pair.private_key));
  if (checks_certificates_) {
    THALWEG_RETURN_IF_ERROR(ReadPem("--client-ca", files.client_ca, options.pem_root_certs));
  }
  credentials_ = grpc::SslServerCredentials(options);
  return absl::OkStatus();
}

// An error names the line, and never shows it.
absl::Status Access::ReadTokens(const std::string& path) {
  std::string text;
  THALWEG_RETURN_IF_ERROR(codec::ReadFile("--tokens", path, text));
  int number = 0;
  for (const absl::string_view line :
       absl::StrSplit(absl::StripPrefix(text, "\xEF\xBB\xBF"), '\n')) {
    const auto fault = [&, place = ++number](absl::string_view detail) {
      return absl::InvalidArgumentError(absl::StrCat("--tokens ", path, ":", place, ": ", detail));
    };
    const std::vector<absl::string_view> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    if (words.empty() || words[0][0] == '#') continue;
    if (words.size() != 2) return fault("expected a user and a token");
    if (words[1].size() < kShortestToken) return fault("a token needs at least 16 characters");
    const std::string digest = DigestOf(words[1]);
    if (std::ranges::count(tokens_, digest, &Token::digest) > 0) {
      return fault("this token is listed twice");
    }
    tokens_.push_back({digest, std::string(words[0])});
  }
  if (tokens_.empty()) {
    return absl::InvalidArgumentError(absl::StrCat("--tokens ", path, " has no token"));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> Access::Identify(const grpc::CallbackServerContext& context) const {
  if (!tokens_.empty()) {
    const auto header = context.client_metadata().find("authorization");
    absl::string_view given;
    if (header != context.client_metadata().end()) {
      given = {header->second.data(), header->second.size()};
    }
    constexpr absl::string_view kScheme = "bearer ";
    if (!absl::StartsWithIgnoreCase(given, kScheme)) {
      return Unauthenticated("this server needs a token");
    }
    const std::string digest = DigestOf(given.substr(kScheme.size()));
    const Token* match = nullptr;
    for (const Token& token : tokens_) {
      if (CRYPTO_memcmp(token.digest.data(), digest.data(), digest.size()) == 0) match = &token;
    }
    if (match == nullptr) return Unauthenticated("the token is not valid");
    return match->user;
  }
  if (!checks_certificates_) return "";
  const auto names = context.auth_context()->FindPropertyValues(GRPC_X509_CN_PROPERTY_NAME);
  if (names.size() != 1 || names[0].empty()) {
    return Unauthenticated("the client's certificate has no common name");
  }
  return std::string(names[0].data(), names[0].size());
}

}  // namespace thalweg::server

#include "proto/digest.h"

#include <openssl/evp.h>

#include <array>
#include <stdexcept>

#include "absl/strings/escaping.h"

namespace thalweg::codec {

Digest::Digest() : context_(EVP_MD_CTX_new(), EVP_MD_CTX_free) {
  if (!context_ || EVP_DigestInit_ex(context_.get(), EVP_sha256(), nullptr) != 1) {
    throw std::runtime_error("OpenSSL cannot start a SHA-256");
  }
}

void Digest::Add(absl::string_view bytes) {
  EVP_DigestUpdate(context_.get(), bytes.data(), bytes.size());
}

std::string Digest::Finish() {
  std::array<unsigned char, 32> hash{};
  EVP_DigestFinal_ex(context_.get(), hash.data(), nullptr);
  return absl::BytesToHexString({reinterpret_cast<const char*>(hash.data()), hash.size()});
}

std::string SessionIdFor(const std::string& owner, const std::string& request_id) {
  Digest digest;
  digest.Add(std::to_string(owner.size()) + ":" + owner + request_id);
  return digest.Finish().substr(0, kSessionIdLength);
}

}  // namespace thalweg::codec

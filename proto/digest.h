#ifndef THALWEG_PROTO_DIGEST_H_
#define THALWEG_PROTO_DIGEST_H_

#include <memory>
#include <string>

#include "absl/strings/string_view.h"

struct evp_md_ctx_st;

namespace thalweg::codec {

// The name of a blob, from its bytes as they come.
class Digest {
 public:
  Digest();

  void Add(absl::string_view bytes);
  std::string Finish();

 private:
  std::unique_ptr<evp_md_ctx_st, void (*)(evp_md_ctx_st*)> context_;
};

inline constexpr std::size_t kSessionIdLength = 32;

// The same for the same owner and request id, which is what makes a creation safe to retry.
std::string SessionIdFor(const std::string& owner, const std::string& request_id);

}  // namespace thalweg::codec

#endif  // THALWEG_PROTO_DIGEST_H_

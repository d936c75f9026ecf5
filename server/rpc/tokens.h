#ifndef THALWEG_SERVER_RPC_TOKENS_H_
#define THALWEG_SERVER_RPC_TOKENS_H_

#include <map>
#include <memory>
#include <string>

#include "server/ops/file_watch.h"
#include "server/rpc/caller.h"
#include "server/runtime/mutex.h"

namespace thalweg::server {

// The users of the file of --tokens, as it is now. For any thread.
class Tokens {
 public:
  absl::Status Follow(const std::string& path);

  // `authorization` is the header of that name.
  Caller Identify(absl::string_view authorization) const;

 private:
  // By the digest of the token, so the time that a search takes says nothing about a token.
  using Users = std::map<std::string, std::shared_ptr<const std::string>>;

  absl::Status Take(const std::string& path, absl::string_view text);

  mutable Mutex mutex_;
  Users users_ ABSL_GUARDED_BY(mutex_);
  bool has_begun_ ABSL_GUARDED_BY(mutex_) = false;
  FileWatch watch_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RPC_TOKENS_H_

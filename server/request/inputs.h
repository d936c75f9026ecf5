#ifndef THALWEG_SERVER_REQUEST_INPUTS_H_
#define THALWEG_SERVER_REQUEST_INPUTS_H_

#include <map>
#include <string>
#include <utility>

#include "server/request/limits.h"
#include "server/store/blob_store.h"

namespace thalweg::server {

// What one user's request may draw on. It holds the blobs that it has found.
class Inputs {
 public:
  using Blobs = std::map<std::string, BlobOrError>;

  Inputs(BlobStore& store, std::string owner, const Limits& limits)
      : store_(store), owner_(std::move(owner)), limits_(limits) {}

  const Limits& limits() const { return limits_; }
  const Blobs& found() const { return found_; }

  BlobOrError Find(const std::string& name) {
    const auto [entry, is_new] = found_.try_emplace(name);
    if (is_new) entry->second = store_.Find(owner_, name);
    return entry->second;
  }

  BlobOrError Put(absl::string_view bytes) { return store_.Put(owner_, bytes); }

 private:
  BlobStore& store_;
  std::string owner_;
  const Limits& limits_;
  Blobs found_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_REQUEST_INPUTS_H_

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

  // A blob that can be read later is left in the store. If there is none, this is 0, and Find()
  // says why.
  std::int64_t SizeOf(const std::string& name) {
    if (!store_.is_cache() || found_.contains(name)) {
      const BlobOrError blob = Find(name);
      return blob.ok() ? std::ssize((*blob)->bytes()) : 0;
    }
    const absl::StatusOr<std::int64_t> size = store_.SizeOf(owner_, name);
    if (!size.ok()) found_.emplace(name, size.status());
    return size.value_or(0);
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

#ifndef THALWEG_SERVER_STORE_BLOB_STORE_H_
#define THALWEG_SERVER_STORE_BLOB_STORE_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <list>
#include <map>
#include <memory>
#include <set>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "proto/digest.h"
#include "server/runtime/clock.h"
#include "server/runtime/mutex.h"
#include "server/store/store.h"

namespace thalweg::server {

class BlobStore;

// Bytes, aligned for any number. They count against their store, which must outlive them.
class Blob {
 public:
  Blob(const Blob&) = delete;
  Blob& operator=(const Blob&) = delete;
  ~Blob();

  const std::string& name() const { return key_.id; }
  absl::string_view bytes() const { return {data_, size_}; }

 private:
  friend class BlobStore;

  Blob(BlobStore& store, const std::string& owner, std::size_t size)
      : store_(store), size_(size), key_{owner, Key::Kind::kBlob, ""} {}

  BlobStore& store_;
  std::size_t size_;
  char* data_ = nullptr;
  Key key_;
  mutable Time last_use_;  // guarded by the store's mutex
};

using BlobOrError = absl::StatusOr<std::shared_ptr<const Blob>>;

// Holds each user's uploads by their hash, within a budget of memory. If the Store is persistent
// they are all there too, and memory is only a cache. For any thread.
class BlobStore {
 public:
  // A blob that is still arriving.
  class Draft {
   public:
    absl::Status Append(absl::string_view bytes);

    // If the owner has these bytes already, gives those. It may write to the store.
    BlobOrError Finish();

   private:
    friend class BlobStore;

    explicit Draft(std::unique_ptr<Blob> blob) : blob_(std::move(blob)) {}

    std::unique_ptr<Blob> blob_;
    std::size_t filled_ = 0;
    codec::Digest digest_;
  };

  BlobStore(Store& store, std::int64_t capacity) : store_(store), capacity_(capacity) {}

  // Makes room by dropping the least recently used of the blobs that no one holds.
  absl::StatusOr<Draft> Begin(const std::string& owner, std::int64_t size);

  // Drops about so many bytes of those blobs, but none that was used after `latest_use`.
  void Shed(std::int64_t bytes, Time latest_use = Time::max());

  std::int64_t bytes_in_memory() const { return used_; }

  // Whether a blob that is dropped can be read again.
  bool is_cache() const { return store_.persistent(); }

  // The rest may wait for the store. To be found counts as a use.

  BlobOrError Put(const std::string& owner, absl::string_view bytes);
  BlobOrError Find(const std::string& owner, const std::string& name);

  // Does not bring it into memory.
  absl::StatusOr<std::int64_t> SizeOf(const std::string& owner, const std::string& name);

  // The sizes by name of those that have one of the names or sizes.
  absl::StatusOr<std::map<std::string, std::int64_t>> Search(const std::string& owner,
                                                             const std::set<std::string>& names,
                                                             const std::set<std::int64_t>& sizes);

 private:
  friend class Blob;
  using Order = std::list<std::shared_ptr<const Blob>>;

  void Drop(std::int64_t bytes, Time latest_use) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Touch(Order::iterator entry) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  std::shared_ptr<const Blob> Remember(const std::shared_ptr<const Blob>& blob);
  std::shared_ptr<const Blob> Recall(const Key& key);
  BlobOrError Load(const Key& key, std::int64_t size);

  Store& store_;
  std::int64_t capacity_;
  std::atomic<std::int64_t> used_ = 0;

  Mutex mutex_;
  Order order_ ABSL_GUARDED_BY(mutex_);  // the oldest use first
  std::map<Key, Order::iterator> named_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_STORE_BLOB_STORE_H_

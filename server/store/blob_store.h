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

  Blob(BlobStore& store, std::atomic<std::int64_t>& holdings, const std::string& owner,
       std::size_t size);

  BlobStore& store_;
  std::atomic<std::int64_t>& holdings_;  // its owner's
  std::size_t size_;
  char* data_ = nullptr;
  Key key_;                // with no id while it is arriving
  mutable Time last_use_;  // guarded by the store's mutex
};

using BlobOrError = absl::StatusOr<std::shared_ptr<const Blob>>;

// Holds each user's uploads by their hash, within a budget of memory. If the Store is persistent
// they are all there too, and memory is only a cache. For any thread.
//
// One user may fill the memory, but does not keep others out by that. Those who hold little may
// overdraw it by an eighth, and an upload in progress gives way to a user who holds less.
class BlobStore {
  using Order = std::list<std::shared_ptr<const Blob>>;

 public:
  // A blob that is still arriving.
  class Draft {
   public:
    Draft(Draft&&) = default;
    ~Draft() { Withdraw(); }

    absl::Status Append(absl::string_view bytes);

    // Until its next use the store may drop it, and that use then fails.
    void Pause() { blob_.reset(); }

    // If the owner has these bytes already, gives those. It may write to the store.
    BlobOrError Finish();

   private:
    friend class BlobStore;

    Draft(const std::shared_ptr<Blob>& blob, Order::iterator entry)
        : store_(blob->store_), blob_(blob), listed_(blob), entry_(entry) {}

    absl::Status Hold();
    void Withdraw();

    BlobStore& store_;
    std::shared_ptr<Blob> blob_;
    std::weak_ptr<Blob> listed_;  // for as long as it has `entry_`
    Order::iterator entry_;
    std::size_t filled_ = 0;
    codec::Digest digest_;
  };

  BlobStore(Store& store, std::int64_t capacity) : store_(store), capacity_(capacity) {}

  // Makes room by dropping the least recently used of the blobs that no one holds.
  absl::StatusOr<Draft> Begin(const std::string& owner, std::int64_t size);

  // Drops about so many bytes of those blobs and of stalled uploads, but no blob that was used
  // after `latest_use`.
  void Shed(std::int64_t bytes, Time latest_use = Time::max());

  // Drops one that has left the Store, unless someone holds it.
  void Forget(const std::string& owner, const std::string& name);

  std::int64_t bytes_in_memory() const { return used_; }

  // Whether a blob that is dropped can be read again.
  bool is_cache() const { return store_.persistent(); }

  // The rest may wait for the store. To be found counts as a use.

  BlobOrError Put(const std::string& owner, absl::string_view bytes);
  BlobOrError Find(const std::string& owner, const std::string& name);

  // Does not bring it into memory. Only for a cache.
  absl::StatusOr<std::int64_t> SizeOf(const std::string& owner, const std::string& name);

  // The sizes by name of those that have one of the names or sizes.
  absl::StatusOr<std::map<std::string, std::int64_t>> Search(const std::string& owner,
                                                             const std::set<std::string>& names,
                                                             const std::set<std::int64_t>& sizes);

 private:
  friend class Blob;
  using Choice = absl::FunctionRef<bool(const Blob&)>;

  // Among the chosen blobs that no one holds: whether they have so many bytes, and dropping those.
  bool CanDrop(std::int64_t bytes, Choice is_chosen) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Drop(std::int64_t bytes, Choice is_chosen) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool MakeRoom(const std::string& owner, std::int64_t bytes) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Touch(Order::iterator entry) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  std::shared_ptr<const Blob> Remember(const std::shared_ptr<const Blob>& blob);
  std::shared_ptr<const Blob> Recall(const Key& key);
  BlobOrError Load(const Key& key, std::int64_t size);

  Store& store_;
  std::int64_t capacity_;
  std::atomic<std::int64_t> used_ = 0;

  Mutex mutex_;
  std::map<std::string, std::atomic<std::int64_t>> holdings_ ABSL_GUARDED_BY(mutex_);  // by owner
  Order order_ ABSL_GUARDED_BY(mutex_);  // the oldest use first
  std::map<Key, Order::iterator> named_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_STORE_BLOB_STORE_H_

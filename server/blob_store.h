#ifndef THALWEG_SERVER_BLOB_STORE_H_
#define THALWEG_SERVER_BLOB_STORE_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "proto/digest.h"

namespace thalweg::server {

class BlobStore;

// Bytes, aligned for any number. They count against their store, which must outlive them.
class Blob {
 public:
  Blob(const Blob&) = delete;
  Blob& operator=(const Blob&) = delete;
  ~Blob();

  const std::string& name() const { return name_; }
  absl::string_view bytes() const { return {data_, size_}; }

 private:
  friend class BlobStore;

  Blob(BlobStore& store, std::size_t size) : store_(store), size_(size) {}

  BlobStore& store_;
  std::size_t size_;
  char* data_ = nullptr;
  std::string name_;
};

// Holds uploaded data by its hash, within a budget. For any thread.
class BlobStore {
 public:
  // A blob that is still arriving.
  class Draft {
   public:
    absl::Status Append(absl::string_view bytes);

    // If the store has these bytes already, gives those.
    absl::StatusOr<std::shared_ptr<const Blob>> Finish();

   private:
    friend class BlobStore;

    explicit Draft(std::unique_ptr<Blob> blob) : blob_(std::move(blob)) {}

    std::unique_ptr<Blob> blob_;
    std::size_t filled_ = 0;
    codec::Digest digest_;
  };

  explicit BlobStore(std::int64_t capacity) : capacity_(capacity) {}

  // Makes room by dropping the least recently used of the blobs that no one holds.
  absl::StatusOr<Draft> Begin(std::int64_t size);

  absl::StatusOr<std::shared_ptr<const Blob>> Put(absl::string_view bytes);

  // Counts as a use.
  absl::StatusOr<std::shared_ptr<const Blob>> Find(const std::string& name);

  // Those that have one of the names or sizes. Counts as a use of each.
  std::vector<std::shared_ptr<const Blob>> FindAll(const std::set<std::string>& names,
                                                   const std::set<std::int64_t>& sizes);

 private:
  friend class Blob;
  using Order = std::list<std::shared_ptr<const Blob>>;

  std::shared_ptr<const Blob> Insert(std::shared_ptr<const Blob> blob);

  std::int64_t capacity_;
  std::atomic<std::int64_t> used_ = 0;

  std::mutex mutex_;
  Order order_;                                   // guarded by mutex_; the oldest use first
  std::map<std::string, Order::iterator> named_;  // guarded by mutex_
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_BLOB_STORE_H_

#include "server/blob_store.h"

#include <sys/mman.h>

#include <cstdlib>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "core/data/parallel.h"
#include "core/refusal.h"

namespace thalweg::server {

namespace {

constexpr std::size_t kHugePage = 2 << 20;

// With the bookkeeping, so that there cannot be any number of tiny blobs.
std::int64_t Footprint(std::size_t size) { return static_cast<std::int64_t>(size) + 512; }

// Huge pages make both filling a large blob and sweeping through it faster.
char* Allocate(std::size_t size) {
  void* data = nullptr;
  if (posix_memalign(&data, size >= kHugePage ? kHugePage : 64, size) != 0) return nullptr;
  if (size >= kHugePage) madvise(data, size, MADV_HUGEPAGE);
  return static_cast<char*>(data);
}

}  // namespace

Blob::~Blob() {
  std::free(data_);
  store_.used_ -= Footprint(size_);
}

absl::Status BlobStore::Draft::Append(absl::string_view bytes) {
  if (bytes.size() > blob_->size_ - filled_) {
    return core::InvalidField("data",
                              absl::StrCat("goes beyond the declared size, ", blob_->size_));
  }
  // Touching new pages takes as long as hashing does.
  core::ForEachPart(2, [&](int part) {
    if (part == 0) digest_.Add(bytes);
    if (part == 1) bytes.copy(blob_->data_ + filled_, bytes.size());
  });
  filled_ += bytes.size();
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<const Blob>> BlobStore::Draft::Finish() {
  if (filled_ != blob_->size_) {
    return core::InvalidField(
        "data", absl::StrCat("ended after ", filled_, " of the declared ", blob_->size_, " bytes"));
  }
  blob_->name_ = digest_.Finish();
  BlobStore& store = blob_->store_;
  return store.Insert(std::move(blob_));
}

absl::StatusOr<BlobStore::Draft> BlobStore::Begin(std::int64_t size) {
  if (size < 1) return core::InvalidField("size", "must be positive in the first chunk");
  std::unique_lock lock(mutex_);
  std::int64_t room = capacity_ - used_ - Footprint(0);
  auto end = order_.begin();
  for (; room < size && end != order_.end(); ++end) {
    if (end->use_count() == 1) room += Footprint((*end)->size_);
  }
  if (room < size) {
    return core::LimitExceeded(
        "size", absl::StrCat("a blob of ", size, " bytes does not fit beside those in use"),
        "--max-data-memory", capacity_);
  }
  for (auto entry = order_.begin(); entry != end;) {
    if (entry->use_count() == 1) {
      named_.erase((*entry)->name());
      entry = order_.erase(entry);
    } else {
      ++entry;
    }
  }
  std::unique_ptr<Blob> blob(new Blob(*this, size));
  used_ += Footprint(size);
  lock.unlock();

  blob->data_ = Allocate(size);
  if (blob->data_ == nullptr) return core::OutOfMemory();
  return Draft(std::move(blob));
}

absl::StatusOr<std::shared_ptr<const Blob>> BlobStore::Put(absl::string_view bytes) {
  absl::StatusOr<Draft> draft = Begin(std::ssize(bytes));
  THALWEG_RETURN_IF_ERROR(draft.status());
  THALWEG_RETURN_IF_ERROR(draft->Append(bytes));
  return draft->Finish();
}

std::shared_ptr<const Blob> BlobStore::Insert(std::shared_ptr<const Blob> blob) {
  const std::lock_guard lock(mutex_);
  if (const auto found = named_.find(blob->name()); found != named_.end()) {
    order_.splice(order_.end(), order_, found->second);
  } else {
    named_.emplace(blob->name(), order_.insert(order_.end(), blob));
  }
  return order_.back();
}

std::vector<std::shared_ptr<const Blob>> BlobStore::FindAll(const std::set<std::string>& names,
                                                            const std::set<std::int64_t>& sizes) {
  const std::lock_guard lock(mutex_);
  std::vector<std::shared_ptr<const Blob>> found;
  for (const auto& [name, entry] : named_) {
    if (!names.contains(name) && !sizes.contains(std::ssize((*entry)->bytes()))) continue;
    order_.splice(order_.end(), order_, entry);
    found.push_back(*entry);
  }
  return found;
}

absl::StatusOr<std::shared_ptr<const Blob>> BlobStore::Find(const std::string& name) {
  const std::lock_guard lock(mutex_);
  const auto found = named_.find(name);
  if (found == named_.end()) {
    return core::Refusal(absl::StatusCode::kNotFound, "UNKNOWN_BLOB", "",
                         absl::StrCat("the server has no blob \"",
                                      absl::CHexEscape(name.substr(0, 64)), "\"; upload it"));
  }
  order_.splice(order_.end(), order_, found->second);
  return order_.back();
}

}  // namespace thalweg::server

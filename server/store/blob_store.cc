#include "server/store/blob_store.h"

#include <sys/mman.h>

#include <cstdlib>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/data/parallel.h"
#include "core/runtime/refusal.h"
#include "server/runtime/errors.h"

namespace thalweg::server {

namespace {

constexpr std::size_t kHugePage = 2 << 20;

// An upload that has sent nothing for this long has no claim on memory.
constexpr std::chrono::seconds kStall(10);

// For this long, a blob that cannot be read again gives way only to a user who holds less.
constexpr std::chrono::minutes kFreshness(1);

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

Blob::Blob(BlobStore& store, std::atomic<std::int64_t>& holdings, const std::string& owner,
           std::size_t size)
    : store_(store), holdings_(holdings), size_(size), key_{owner, Key::Kind::kBlob, ""} {
  holdings_ += Footprint(size_);
  store_.used_ += Footprint(size_);
}

Blob::~Blob() {
  std::free(data_);
  holdings_ -= Footprint(size_);
  store_.used_ -= Footprint(size_);
}

absl::Status BlobStore::Draft::Hold() {
  const ScopedLock lock(store_.mutex_);
  blob_ = listed_.lock();
  if (!blob_) return UploadDropped();
  store_.Touch(entry_);
  return absl::OkStatus();
}

void BlobStore::Draft::Withdraw() {
  if (listed_.expired()) return;
  const ScopedLock lock(store_.mutex_);
  blob_ = std::exchange(listed_, {}).lock();
  if (blob_) store_.order_.erase(entry_);
}

absl::Status BlobStore::Draft::Append(absl::string_view bytes) {
  THALWEG_RETURN_IF_ERROR(Hold());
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

BlobOrError BlobStore::Draft::Finish() {
  THALWEG_RETURN_IF_ERROR(Hold());
  Withdraw();
  if (filled_ != blob_->size_) {
    return core::InvalidField(
        "data", absl::StrCat("ended after ", filled_, " of the declared ", blob_->size_, " bytes"));
  }
  blob_->key_.id = digest_.Finish();
  Store& store = store_.store_;
  if (store.persistent()) {
    const std::string part = "data";
    const auto known = store.Find(blob_->key_);
    THALWEG_RETURN_IF_ERROR(known.status());
    if (!known->has_value()) {
      THALWEG_RETURN_IF_ERROR(store.Write(blob_->key_, {.creates = true,
                                                        .role = Store::Role::kSpare,
                                                        .erased = {part},
                                                        .parts = {{part, blob_->bytes()}}}));
    }
  }
  return store_.Remember(std::move(blob_));
}

// What costs others least is tried first.
bool BlobStore::MakeRoom(const std::string& owner, std::int64_t bytes) {
  const Time now = Clock::now();
  const std::int64_t wanted = holdings_[owner] + bytes;
  const auto is_spare = [&](const Blob& blob) {
    if (blob.name().empty()) return now > blob.last_use_ + kStall;
    return is_cache() || blob.key_.owner == owner || now > blob.last_use_ + kFreshness ||
           blob.holdings_ > wanted;
  };
  const auto gives_way = [&](const Blob& blob) {
    return is_spare(blob) || blob.holdings_ > wanted;
  };
  const std::int64_t lack = used_ + bytes - capacity_;
  const std::int64_t overdraft = wanted <= capacity_ / 8 ? capacity_ / 8 : 0;
  if (CanDrop(lack - overdraft, is_spare)) {
    Drop(lack, is_spare);
  } else if (CanDrop(lack - overdraft, gives_way)) {
    Drop(lack - overdraft, gives_way);
  }
  // Another user gives way only until they hold no more than this one.
  return used_ + bytes <= capacity_ + overdraft;
}

absl::StatusOr<BlobStore::Draft> BlobStore::Begin(const std::string& owner, std::int64_t size) {
  if (size < 1) return core::InvalidField("size", "must be positive in the first chunk");
  ScopedLock lock(mutex_);
  if (size > capacity_ || !MakeRoom(owner, Footprint(size))) {
    return core::LimitExceeded(
        "size", absl::StrCat("a blob of ", size, " bytes does not fit beside those in use"),
        "--max-data-memory", capacity_);
  }
  const std::shared_ptr<Blob> blob(new Blob(*this, holdings_[owner], owner, size));
  const auto entry = order_.insert(order_.end(), blob);
  Touch(entry);
  lock.Unlock();

  Draft draft(blob, entry);
  blob->data_ = Allocate(size);
  if (blob->data_ == nullptr) return core::OutOfMemory();
  return draft;
}

void BlobStore::Shed(std::int64_t bytes, Time latest_use) {
  if (bytes <= 0) return;
  const Time stalled = Clock::now() - kStall;
  const ScopedLock lock(mutex_);
  Drop(bytes, [&](const Blob& blob) {
    return blob.last_use_ <= (blob.name().empty() ? stalled : latest_use);
  });
}

void BlobStore::Forget(const std::string& owner, const std::string& name) {
  const ScopedLock lock(mutex_);
  const auto found = named_.find({owner, Key::Kind::kBlob, name});
  if (found == named_.end() || found->second->use_count() > 1) return;
  order_.erase(found->second);
  named_.erase(found);
}

void BlobStore::Touch(Order::iterator entry) {
  order_.splice(order_.end(), order_, entry);
  (*entry)->last_use_ = Clock::now();
}

bool BlobStore::CanDrop(std::int64_t bytes, Choice is_chosen) const {
  for (auto entry = order_.begin(); bytes > 0 && entry != order_.end(); ++entry) {
    if (entry->use_count() == 1 && is_chosen(**entry)) bytes -= Footprint((*entry)->size_);
  }
  return bytes <= 0;
}

void BlobStore::Drop(std::int64_t bytes, Choice is_chosen) {
  for (auto entry = order_.begin(); bytes > 0 && entry != order_.end();) {
    if (entry->use_count() == 1 && is_chosen(**entry)) {
      bytes -= Footprint((*entry)->size_);
      named_.erase((*entry)->key_);
      entry = order_.erase(entry);
    } else {
      ++entry;
    }
  }
}

BlobOrError BlobStore::Put(const std::string& owner, absl::string_view bytes) {
  absl::StatusOr<Draft> draft = Begin(owner, std::ssize(bytes));
  THALWEG_RETURN_IF_ERROR(draft.status());
  THALWEG_RETURN_IF_ERROR(draft->Append(bytes));
  return draft->Finish();
}

std::shared_ptr<const Blob> BlobStore::Remember(const std::shared_ptr<const Blob>& blob) {
  const ScopedLock lock(mutex_);
  auto found = named_.find(blob->key_);
  if (found == named_.end())
    found = named_.emplace(blob->key_, order_.insert(order_.end(), blob)).first;
  Touch(found->second);
  return order_.back();
}

std::shared_ptr<const Blob> BlobStore::Recall(const Key& key) {
  const ScopedLock lock(mutex_);
  const auto found = named_.find(key);
  if (found == named_.end()) return nullptr;
  Touch(found->second);
  return order_.back();
}

BlobOrError BlobStore::Load(const Key& key, std::int64_t size) {
  absl::StatusOr<Draft> draft = Begin(key.owner, size);
  THALWEG_RETURN_IF_ERROR(draft.status());
  absl::Status status = store_.Read(
      key, "",
      [&](const std::string& /*part*/, absl::string_view bytes) { return draft->Append(bytes); });
  if (!status.ok() && !absl::IsDataLoss(status) && !absl::IsInvalidArgument(status)) return status;
  if (!status.ok() || draft->digest_.Finish() != key.id) {
    store_.Erase(key, /*fence=*/0).IgnoreError();  // so that an upload can mend it
    return Damaged("a blob does not match its hash; upload it again");
  }
  draft->Withdraw();
  draft->blob_->key_ = key;
  return Remember(std::move(draft->blob_));
}

BlobOrError BlobStore::Find(const std::string& owner, const std::string& name) {
  const Key key{owner, Key::Kind::kBlob, name};
  std::shared_ptr<const Blob> blob = Recall(key);
  if (!store_.persistent()) return blob ? BlobOrError(std::move(blob)) : UnknownBlob(name);
  const auto found = store_.Find(key);
  THALWEG_RETURN_IF_ERROR(found.status());
  const std::optional<Store::Entry>& entry = *found;
  if (!entry) return UnknownBlob(name);
  return blob ? std::move(blob) : Load(key, entry->size);
}

absl::StatusOr<std::int64_t> BlobStore::SizeOf(const std::string& owner, const std::string& name) {
  const Key key{owner, Key::Kind::kBlob, name};
  if (const std::shared_ptr<const Blob> blob = Recall(key)) return std::ssize(blob->bytes());
  const auto found = store_.Find(key);
  THALWEG_RETURN_IF_ERROR(found.status());
  const std::optional<Store::Entry>& entry = *found;
  if (!entry) return UnknownBlob(name);
  return entry->size;
}

absl::StatusOr<std::map<std::string, std::int64_t>> BlobStore::Search(
    const std::string& owner, const std::set<std::string>& names,
    const std::set<std::int64_t>& sizes) {
  std::map<std::string, std::int64_t> found;
  if (!store_.persistent()) {
    const ScopedLock lock(mutex_);
    for (auto at = named_.lower_bound({owner, Key::Kind::kBlob, ""});
         at != named_.end() && at->first.owner == owner; ++at) {
      const std::int64_t size = std::ssize((*at->second)->bytes());
      if (!names.contains(at->first.id) && !sizes.contains(size)) continue;
      Touch(at->second);
      found.emplace(at->first.id, size);
    }
    return found;
  }
  for (const std::string& name : names) {
    const auto stored = store_.Find({owner, Key::Kind::kBlob, name});
    THALWEG_RETURN_IF_ERROR(stored.status());
    if (const std::optional<Store::Entry>& entry = *stored) found.emplace(name, entry->size);
  }
  for (const std::int64_t size : sizes) {
    const auto entries = store_.ListBlobs(owner, size);
    THALWEG_RETURN_IF_ERROR(entries.status());
    for (const Store::Entry& entry : *entries) found.emplace(entry.id, size);
  }
  return found;
}

}  // namespace thalweg::server

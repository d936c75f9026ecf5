#include "server/transfers.h"

#include <memory>
#include <optional>
#include <utility>

#include "core/refusal.h"
#include "proto/codec.h"
#include "server/errors.h"

namespace thalweg::server {

namespace {

class Upload final : public grpc::ServerReadReactor<v1::Chunk> {
 public:
  Upload(grpc::CallbackServerContext& context, BlobStore& blobs, v1::Blob& response)
      : context_(context), blobs_(blobs), response_(response) {
    StartRead(&chunk_);
  }

  void OnReadDone(bool ok) override {
    const absl::Status status = Guard([&] { return ok ? Append() : Complete(); });
    if (ok && status.ok()) return StartRead(&chunk_);
    draft_.reset();
    Finish(ToGrpc(status, context_));
  }

  void OnDone() override { delete this; }

 private:
  absl::Status Append() {
    if (!draft_) {
      absl::StatusOr<BlobStore::Draft> draft = blobs_.Begin(chunk_.size());
      THALWEG_RETURN_IF_ERROR(draft.status());
      draft_ = *std::move(draft);
    }
    return draft_->Append(chunk_.data());
  }

  absl::Status Complete() {
    if (!draft_) return core::InvalidField("size", "the upload has no chunk");
    const absl::StatusOr<std::shared_ptr<const Blob>> blob = draft_->Finish();
    if (blob.ok()) Describe(**blob, response_);
    return blob.status();
  }

  grpc::CallbackServerContext& context_;
  BlobStore& blobs_;
  v1::Blob& response_;
  v1::Chunk chunk_;
  std::optional<BlobStore::Draft> draft_;
};

class Download final : public grpc::ServerWriteReactor<v1::Chunk> {
 public:
  Download(grpc::CallbackServerContext& context, BlobStore& blobs, const std::string& name) {
    absl::StatusOr<std::shared_ptr<const Blob>> blob = blobs.Find(name);
    if (!blob.ok()) {
      Finish(ToGrpc(core::Within("name", blob.status()), context));
      return;
    }
    blob_ = *std::move(blob);
    rest_ = blob_->bytes();
    chunk_.set_size(std::ssize(rest_));
    WriteNext();
  }

  void OnWriteDone(bool ok) override {
    if (!ok || rest_.empty()) return Finish(ok ? grpc::Status::OK : grpc::Status::CANCELLED);
    chunk_.clear_size();
    WriteNext();
  }

  void OnDone() override { delete this; }

 private:
  void WriteNext() {
    const absl::string_view next = rest_.substr(0, codec::kChunkBytes);
    chunk_.mutable_data()->assign(next.data(), next.size());
    rest_.remove_prefix(next.size());
    StartWrite(&chunk_);
  }

  std::shared_ptr<const Blob> blob_;
  absl::string_view rest_;
  v1::Chunk chunk_;
};

}  // namespace

grpc::ServerReadReactor<v1::Chunk>* StartUpload(grpc::CallbackServerContext& context,
                                                BlobStore& blobs, v1::Blob& response) {
  return new Upload(context, blobs, response);
}

grpc::ServerWriteReactor<v1::Chunk>* StartDownload(grpc::CallbackServerContext& context,
                                                   BlobStore& blobs, const std::string& name) {
  return new Download(context, blobs, name);
}

void Describe(const Blob& blob, v1::Blob& message) {
  message.set_name(blob.name());
  message.set_size(std::ssize(blob.bytes()));
}

}  // namespace thalweg::server

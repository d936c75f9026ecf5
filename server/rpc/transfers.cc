#include <memory>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "proto/codec.h"
#include "server/rpc/calls.h"

namespace thalweg::server {

namespace {

class Upload final : public grpc::ServerReadReactor<v1::Chunk> {
 public:
  Upload(grpc::CallbackServerContext& context, Caller caller, const Resources& resources,
         v1::Blob& response)
      : context_(context), caller_(std::move(caller)), resources_(resources), response_(response) {
    ReadUnless(caller_.status());
  }

  void OnReadDone(bool ok) override {
    if (const absl::Status status = caller_.status(); !status.ok()) return End(status);
    if (ok) return ReadUnless(Guard([&] { return Append(); }));
    resources_.quick.Post(caller_.user(), [this] { End(Guard([&] { return Complete(); })); });
  }

  void OnDone() override { delete this; }

 private:
  void ReadUnless(const absl::Status& fault) { fault.ok() ? StartRead(&chunk_) : End(fault); }

  void End(const absl::Status& status) {
    draft_.reset();
    Finish(ToGrpc(status, context_));
  }

  absl::Status Append() {
    if (!draft_) {
      if (chunk_.size() > resources_.limits.max_upload_size) {
        return core::LimitExceeded("size", absl::StrCat("is ", chunk_.size()), "--max-upload-size",
                                   resources_.limits.max_upload_size);
      }
      absl::StatusOr<BlobStore::Draft> draft =
          resources_.blobs.Begin(caller_.user(), chunk_.size());
      THALWEG_RETURN_IF_ERROR(draft.status());
      draft_.emplace(*std::move(draft));
    }
    THALWEG_RETURN_IF_ERROR(draft_->Append(chunk_.data()));
    draft_->Pause();
    return absl::OkStatus();
  }

  absl::Status Complete() {
    if (!draft_) return core::InvalidField("size", "the upload has no chunk");
    const BlobOrError blob = draft_->Finish();
    THALWEG_RETURN_IF_ERROR(blob.status());
    response_.set_name((*blob)->name());
    response_.set_size(std::ssize((*blob)->bytes()));
    return absl::OkStatus();
  }

  grpc::CallbackServerContext& context_;
  Caller caller_;
  const Resources& resources_;
  v1::Blob& response_;
  v1::Chunk chunk_;
  std::optional<BlobStore::Draft> draft_;
};

class Download final : public grpc::ServerWriteReactor<v1::Chunk> {
 public:
  Download(grpc::CallbackServerContext& context, Caller caller, const Resources& resources,
           const std::string& name)
      : context_(context), caller_(std::move(caller)) {
    resources.quick.Post(caller_.user(), [this, &resources, name] {
      WriteUnless(Guard([&] {
        THALWEG_RETURN_IF_ERROR(caller_.status());
        return Open(resources.blobs.Find(caller_.user(), name));
      }));
    });
  }

  void OnWriteDone(bool ok) override {
    if (!ok || rest_.empty()) return Finish(ok ? grpc::Status::OK : grpc::Status::CANCELLED);
    chunk_.clear_size();
    WriteUnless(caller_.status());
  }

  void OnDone() override { delete this; }

 private:
  absl::Status Open(BlobOrError blob) {
    THALWEG_RETURN_IF_ERROR(core::Within("name", blob.status()));
    blob_ = *std::move(blob);
    rest_ = blob_->bytes();
    chunk_.set_size(std::ssize(rest_));
    return absl::OkStatus();
  }

  void WriteUnless(const absl::Status& fault) {
    if (!fault.ok()) return Finish(ToGrpc(fault, context_));
    const absl::string_view next = rest_.substr(0, codec::kChunkBytes);
    chunk_.mutable_data()->assign(next.data(), next.size());
    rest_.remove_prefix(next.size());
    StartWrite(&chunk_);
  }

  grpc::CallbackServerContext& context_;
  Caller caller_;
  std::shared_ptr<const Blob> blob_;
  absl::string_view rest_;
  v1::Chunk chunk_;
};

}  // namespace

grpc::ServerReadReactor<v1::Chunk>* StartUpload(grpc::CallbackServerContext& context,
                                                const Caller& caller, const Resources& resources,
                                                v1::Blob& response) {
  return new Upload(context, caller, resources, response);
}

grpc::ServerWriteReactor<v1::Chunk>* StartDownload(grpc::CallbackServerContext& context,
                                                   const Caller& caller, const Resources& resources,
                                                   const std::string& name) {
  return new Download(context, caller, resources, name);
}

}  // namespace thalweg::server

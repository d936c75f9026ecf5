#include "client/cpp/uploads.h"

#include <algorithm>
#include <set>
#include <utility>
#include <vector>

#include "client/cpp/connection.h"
#include "proto/children.h"
#include "proto/codec.h"
#include "proto/digest.h"

namespace thalweg::internal {

namespace {

// Below this, sending the bytes costs less than asking whether the server has them.
constexpr std::size_t kLeastBlob = 512 << 10;

template <class Number>
absl::string_view BytesOf(std::span<const Number> entries) {
  return {reinterpret_cast<const char*>(entries.data()), entries.size_bytes()};
}

absl::Status Upload(const Connection& connection, absl::string_view whole, std::string& name) {
  v1::Blob blob;
  absl::Status status = connection.Retry([&](grpc::ClientContext& context) {
    const auto call = connection.stub().Upload(&context, &blob);
    v1::Chunk chunk;
    chunk.set_size(std::ssize(whole));
    for (absl::string_view rest = whole; !rest.empty(); rest.remove_prefix(chunk.data().size())) {
      chunk.mutable_data()->assign(rest.data(), std::min(rest.size(), codec::kChunkBytes));
      if (!call->Write(chunk)) break;  // The status says why.
    }
    call->WritesDone();
    return call->Finish();
  });
  name = blob.name();
  return status;
}

}  // namespace

void Uploads::Write(absl::string_view bytes, std::string* in_place, std::string* name) {
  if (bytes.size() < kLeastBlob) {
    *in_place = std::string(bytes);
  } else {
    pending_.push_back({bytes, name});
  }
}

void Uploads::Write(std::span<const double> entries, v1::Vector& message) {
  Write(BytesOf(entries), message.mutable_float64(), message.mutable_blob());
}

void Uploads::Write(std::span<const int> entries, v1::Integers& message) {
  Write(BytesOf(entries), message.mutable_int32(), message.mutable_blob());
}

void Uploads::Extract(google::protobuf::Message& message) {
  const auto take = [&](auto& array, std::string& bytes) {
    if (bytes.size() < kLeastBlob || !array.blob().empty()) return;
    pending_.push_back({extracted_.emplace_back(std::exchange(bytes, {})), array.mutable_blob()});
  };
  if (auto* vector = dynamic_cast<v1::Vector*>(&message)) {
    return take(*vector, *vector->mutable_float64());
  }
  if (auto* whole = dynamic_cast<v1::Integers*>(&message)) {
    return take(*whole, *whole->mutable_int32());
  }

  for (const auto& child : codec::Children(message)) Extract(child.message);
}

absl::Status Uploads::Send(const Connection& connection) const {
  if (pending_.empty()) return absl::OkStatus();
  v1::FindBlobsRequest request;
  std::set<std::int64_t> sizes;
  for (const Pending& blob : pending_) sizes.insert(std::ssize(blob.bytes));
  request.mutable_sizes()->Add(sizes.begin(), sizes.end());
  v1::FindBlobsResponse found;
  absl::Status status = connection.Call(&v1::Optimizer::Stub::FindBlobs, request, found);
  const auto has = [&](const auto& value, auto field) {
    return std::ranges::find(found.blobs(), value, field) != found.blobs().end();
  };
  for (const Pending& blob : pending_) {
    // Hashing takes as long as sending does on loopback, and the size mostly settles it.
    if (has(std::ssize(blob.bytes), &v1::Blob::size)) {
      codec::Digest digest;
      digest.Add(blob.bytes);
      *blob.name = digest.Finish();
    }
    if (status.ok() && !has(*blob.name, &v1::Blob::name)) {
      status = Upload(connection, blob.bytes, *blob.name);
    }
  }
  return status;
}

}  // namespace thalweg::internal

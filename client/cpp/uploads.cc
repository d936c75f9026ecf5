#include "client/cpp/uploads.h"

#include <set>
#include <utility>
#include <vector>

#include "client/cpp/connection.h"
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

absl::Status Upload(const Connection& connection, absl::string_view bytes) {
  grpc::ClientContext context;
  v1::Blob blob;
  const auto call = connection.stub().Upload(&context, &blob);
  v1::Chunk chunk;
  chunk.set_size(std::ssize(bytes));
  // A failed write shows in the status.
  for (bool open = true; open && !bytes.empty(); bytes.remove_prefix(chunk.data().size())) {
    chunk.mutable_data()->assign(bytes.data(), std::min(bytes.size(), codec::kChunkBytes));
    open = call->Write(chunk);
  }
  call->WritesDone();
  return connection.Translate(call->Finish(), context);
}

}  // namespace

std::string Uploads::Add(absl::string_view bytes) {
  codec::Digest digest;
  digest.Add(bytes);
  return blobs_.emplace(digest.Finish(), bytes).first->first;
}

void Uploads::Write(std::span<const double> entries, v1::Vector& message) {
  const absl::string_view bytes = BytesOf(entries);
  bytes.size() < kLeastBlob ? message.set_float64(std::string(bytes)) : message.set_blob(Add(bytes));
}

void Uploads::Write(std::span<const int> entries, v1::Integers& message) {
  const absl::string_view bytes = BytesOf(entries);
  bytes.size() < kLeastBlob ? message.set_int32(std::string(bytes)) : message.set_blob(Add(bytes));
}

void Uploads::Extract(google::protobuf::Message& message) {
  const auto take = [&](auto& array, std::string& bytes) {
    if (bytes.size() < kLeastBlob || !array.blob().empty()) return;
    array.set_blob(Add(extracted_.emplace_back(std::exchange(bytes, {}))));
  };
  if (auto* vector = dynamic_cast<v1::Vector*>(&message)) return take(*vector, *vector->mutable_float64());
  if (auto* whole = dynamic_cast<v1::Integers*>(&message)) return take(*whole, *whole->mutable_int32());

  const google::protobuf::Reflection& reflection = *message.GetReflection();
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (const auto* field : fields) {
    if (field->message_type() == nullptr) continue;
    if (!field->is_repeated()) Extract(*reflection.MutableMessage(&message, field));
    for (int i = 0; field->is_repeated() && i < reflection.FieldSize(message, field); ++i) {
      Extract(*reflection.MutableRepeatedMessage(&message, field, i));
    }
  }
}

absl::Status Uploads::Send(const Connection& connection) const {
  if (blobs_.empty()) return absl::OkStatus();
  v1::FindBlobsRequest request;
  for (const auto& [name, bytes] : blobs_) request.add_names(name);
  v1::FindBlobsResponse found;
  grpc::ClientContext context;
  absl::Status status =
      connection.Translate(connection.stub().FindBlobs(&context, request, &found), context);
  std::set<std::string> known;
  for (const v1::Blob& blob : found.blobs()) known.insert(blob.name());
  for (const auto& [name, bytes] : blobs_) {
    if (status.ok() && !known.contains(name)) status = Upload(connection, bytes);
  }
  return status;
}

}  // namespace thalweg::internal

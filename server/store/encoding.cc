#include "server/store/encoding.h"

#include <xxhash.h>

#include <array>
#include <climits>
#include <cstring>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "server/runtime/errors.h"

namespace thalweg::server {

namespace {

using Header = std::array<std::uint64_t, 3>;

void Append(const void* data, std::size_t size, std::string& bytes) {
  if (size > 0) bytes.append(static_cast<const char*>(data), size);
}

bool Take(absl::string_view& bytes, void* data, std::size_t size) {
  if (bytes.size() < size) return false;
  if (size > 0) std::memcpy(data, bytes.data(), size);
  bytes.remove_prefix(size);
  return true;
}

absl::Status Unseal(absl::string_view what, absl::string_view& bytes) {
  std::uint64_t sum = 0;
  absl::string_view tail = bytes.substr(bytes.size() - std::min(bytes.size(), sizeof sum));
  bytes.remove_suffix(tail.size());
  if (Take(tail, &sum, sizeof sum) && sum == Checksum(bytes)) return absl::OkStatus();
  return Damaged(absl::StrCat("its ", what, " fails its checksum"));
}

absl::Status Malformed(absl::string_view what) {
  return Damaged(absl::StrCat("its ", what, " is malformed"));
}

}  // namespace

std::uint64_t Checksum(absl::string_view bytes, std::uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

std::string Seal(std::string bytes) {
  const std::uint64_t sum = Checksum(bytes);
  Append(&sum, sizeof sum, bytes);
  return bytes;
}

std::string Encode(const google::protobuf::MessageLite& message) {
  const std::size_t size = message.ByteSizeLong();
  if (size > INT_MAX) return "";
  std::string bytes;
  bytes.reserve(size + sizeof(std::uint64_t));
  message.AppendToString(&bytes);
  return Seal(std::move(bytes));
}

std::string Encode(core::Checkpoint checkpoint) {
  std::size_t size = sizeof(std::uint64_t);
  for (const auto& [name, array] : checkpoint) {
    size += sizeof(Header) + name.size() + sizeof(double) * array.size();
  }
  std::string bytes;
  bytes.reserve(size);
  for (auto& [name, array] : checkpoint) {
    const Header header = {name.size(), static_cast<std::uint64_t>(array.rows()),
                           static_cast<std::uint64_t>(array.cols())};
    Append(&header, sizeof header, bytes);
    bytes += name;
    Append(array.data(), sizeof(double) * array.size(), bytes);
    array.resize(0, 0);  // so that memory does not hold it twice
  }
  return Seal(std::move(bytes));
}

absl::Status Decode(absl::string_view what, absl::string_view bytes,
                    google::protobuf::MessageLite& message) {
  THALWEG_RETURN_IF_ERROR(Unseal(what, bytes));
  const bool parsed = bytes.size() <= INT_MAX &&
                      message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()));
  return parsed ? absl::OkStatus() : Malformed(what);
}

absl::Status Decode(absl::string_view what, absl::string_view bytes, core::Checkpoint& checkpoint) {
  THALWEG_RETURN_IF_ERROR(Unseal(what, bytes));
  while (!bytes.empty()) {
    Header header{};
    if (!Take(bytes, &header, sizeof header)) return Malformed(what);
    const auto [length, rows, columns] = header;
    if (length > bytes.size() || rows > INT_MAX || columns > INT_MAX ||
        rows * columns > (bytes.size() - length) / sizeof(double)) {
      return Malformed(what);
    }
    core::Matrix& array = checkpoint[std::string(bytes.substr(0, length))];
    bytes.remove_prefix(length);
    array.resize(static_cast<core::Index>(rows), static_cast<core::Index>(columns));
    Take(bytes, array.data(), sizeof(double) * array.size());
  }
  return absl::OkStatus();
}

}  // namespace thalweg::server

// The bytes of what is stored. Each part ends with a checksum, so that damage is found before any
// of it is believed.

#ifndef THALWEG_SERVER_STORE_ENCODING_H_
#define THALWEG_SERVER_STORE_ENCODING_H_

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/runtime/checkpoint.h"
#include "google/protobuf/message_lite.h"

namespace thalweg::server {

// XXH3. It guards against accidents, not against forgery.
std::uint64_t Checksum(absl::string_view bytes, std::uint64_t seed = 0);

std::string Seal(std::string bytes);

// Empty if the message is too large for protobuf.
std::string Encode(const google::protobuf::MessageLite& message);

// Array after array: the length of its name, its rows and its columns as 64-bit numbers, the name,
// and the entries column after column. All is little-endian.
std::string Encode(core::Checkpoint checkpoint);

// `what` names the part in an error.
absl::Status Decode(absl::string_view what, absl::string_view bytes,
                    google::protobuf::MessageLite& message);
absl::Status Decode(absl::string_view what, absl::string_view bytes, core::Checkpoint& checkpoint);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_STORE_ENCODING_H_

#ifndef THALWEG_SERVER_RUNTIME_KEY_H_
#define THALWEG_SERVER_RUNTIME_KEY_H_

#include <compare>
#include <cstdint>
#include <string>

namespace thalweg::server {

// Names a solve or a blob.
struct Key {
  enum class Kind : std::uint8_t { kSession = 1, kBlob = 2 };

  std::string owner;
  Kind kind = Kind::kSession;
  std::string id;

  auto operator<=>(const Key&) const = default;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RUNTIME_KEY_H_

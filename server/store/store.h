// Where solves and blobs last. The store sees only opaque bytes, so it takes little to put another
// database behind it.

#ifndef THALWEG_SERVER_STORE_STORE_H_
#define THALWEG_SERVER_STORE_STORE_H_

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace thalweg::server {

struct Key {
  enum class Kind : std::uint8_t { kSession = 1, kBlob = 2 };

  std::string owner;
  Kind kind = Kind::kSession;
  std::string id;

  auto operator<=>(const Key&) const = default;
};

// A record has a short summary, and named parts of any size. Its owner's bytes are limited: to make
// room, the store drops their least recently used spare records that no kept record uses.
//
// For any thread. A large part does not hold up other
// calls. Errors are refusals: NOT_FOUND, LIMIT_EXCEEDED, DAMAGED or STORE_FAILED.
class Store {
 public:
  enum class Role : std::uint8_t {
    kKept = 1,
    kSpare = 2,
    kRunning = 3,  // kept, and taken up again when the server starts
  };

  // All of it happens, or none.
  struct Change {
    bool creates = false;
    Role role = Role::kKept;
    std::string summary{};
    std::vector<std::string> erased{};  // Parts whose names begin with one of these go first.
    std::vector<std::pair<std::string, absl::string_view>> parts{};
    std::vector<std::string> uses{};  // blobs of the same owner
  };

  struct Entry {
    std::string id;
    std::string summary;
    std::int64_t size = 0;  // of its parts
  };

  using Sink = absl::FunctionRef<absl::Status(const std::string& part, absl::string_view bytes)>;

  virtual ~Store() = default;

  // Whether it outlives this process.
  virtual bool persistent() const = 0;

  virtual absl::Status Write(const Key& key, const Change& change) = 0;

  // Counts as a use of the record.
  virtual absl::StatusOr<std::optional<Entry>> Find(const Key& key) = 0;

  // Gives the parts whose names begin with `prefix`, in order and piece by piece.
  virtual absl::Status Read(const Key& key, const std::string& prefix, Sink sink) = 0;

  virtual absl::Status Erase(const Key& key) = 0;

  // The owner's records of the same kind whose ids follow that of `after`.
  virtual absl::StatusOr<std::vector<Entry>> List(const Key& after, int limit) = 0;

  // Some of the owner's blobs of this size.
  virtual absl::StatusOr<std::vector<Entry>> ListBlobs(const std::string& owner,
                                                       std::int64_t size) = 0;

  virtual absl::StatusOr<std::vector<Key>> ListRunning() = 0;

  // Erases the records that nothing has used for `seconds`, except those that are `in_use`.
  virtual absl::Status Expire(double seconds, absl::FunctionRef<bool(const Key&)> in_use) = 0;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_STORE_STORE_H_

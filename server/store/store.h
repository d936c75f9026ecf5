// Where solves and blobs last: SQLite or PostgreSQL. The store sees only opaque bytes.

#ifndef THALWEG_SERVER_STORE_STORE_H_
#define THALWEG_SERVER_STORE_STORE_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/runtime/key.h"
#include "server/store/cluster.h"

namespace thalweg::server {

// A record has a short summary, and named parts of any size. Its owner's bytes are limited: to make
// room, the store drops their least recently used spare records that no kept record uses.
//
// For any thread. A large part does not hold up other calls. Errors are refusals: NOT_FOUND,
// LIMIT_EXCEEDED, DAMAGED or STORE_FAILED, and in a cluster MOVED or STORE_UNAVAILABLE.
class Store {
 public:
  enum class Role : std::uint8_t {
    kKept = 1,
    kSpare = 2,
    kRunning = 3,  // kept, and taken up again whenever no server runs it
  };

  // All of it happens, or none.
  struct Change {
    bool creates = false;
    Role role = Role::kKept;
    std::string summary{};
    std::vector<std::string> erased{};  // Parts whose names begin with one of these go first.
    std::vector<std::pair<std::string, absl::string_view>> parts{};
    std::vector<std::string> uses{};  // blobs of the same owner
    std::int64_t fence = 0;           // of the solve's lease, in a cluster
  };

  struct Entry {
    std::string id;
    std::string summary;
    std::int64_t size = 0;  // of its parts
    bool leased = false;    // Only List() tells.
  };

  struct Unused {
    Key key;
    std::string summary;
  };

  using Sink = absl::FunctionRef<absl::Status(const std::string& part, absl::string_view bytes)>;

  virtual ~Store() = default;

  // Whether it outlives this process.
  virtual bool persistent() const = 0;

  // Null unless replicas share it.
  virtual Cluster* cluster() { return nullptr; }

  // `alarm` is called once, if the store finds damage that is not confined to a record. Set it
  // before any other use.
  void OnDamage(std::function<void(const absl::Status&)> alarm) { alarm_ = std::move(alarm); }

  virtual absl::Status Write(const Key& key, const Change& change) = 0;

  // Counts as a use of the record.
  virtual absl::StatusOr<std::optional<Entry>> Find(const Key& key) = 0;

  // Gives the parts whose names begin with `prefix`, in order and piece by piece.
  virtual absl::Status Read(const Key& key, const std::string& prefix, Sink sink) = 0;

  // The blobs that no other record uses go with it. Returns their names.
  virtual absl::StatusOr<std::vector<std::string>> Erase(const Key& key, std::int64_t fence) = 0;

  // The owner's records of the same kind whose ids follow that of `after`.
  virtual absl::StatusOr<std::vector<Entry>> List(const Key& after, int limit) = 0;

  // Some of the owner's blobs of this size.
  virtual absl::StatusOr<std::vector<Entry>> ListBlobs(const std::string& owner,
                                                       std::int64_t size) = 0;

  // In a cluster, some of those that no replica holds.
  virtual absl::StatusOr<std::vector<Key>> ListRunning() = 0;

  // If the last call of this, by any server, was over `seconds` ago, nobody could use the store in
  // between. Then that time is taken off the age of every record.
  virtual absl::Status DiscountDowntime(double seconds) = 0;

  // Many of the records that nothing has used for `seconds`, the youngest first.
  virtual absl::StatusOr<std::vector<Unused>> ListUnused(double seconds) = 0;

  // Erases the record if it is still one of those, and returns whether it was.
  virtual absl::StatusOr<bool> EraseUnused(const Key& key, double seconds) = 0;

  // Frees what erased records and dead replicas have left.
  virtual absl::Status Tidy() = 0;

 protected:
  // A part is stored in pieces of this size, so that no transaction is long.
  static constexpr std::size_t kPiece = 1 << 20;

  static std::int64_t CountPieces(std::int64_t size) {
    return (size + std::int64_t{kPiece} - 1) / std::int64_t{kPiece};
  }

  std::function<void(const absl::Status&)> alarm_ = [](const absl::Status& /*damage*/) {};
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_STORE_STORE_H_

#include "server/store/sqlite_store.h"

#include <sqlite3.h>

#include <atomic>
#include <filesystem>
#include <type_traits>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "server/runtime/clock.h"
#include "server/runtime/errors.h"
#include "server/runtime/mutex.h"
#include "server/store/database.h"
#include "server/store/sqlite_file.h"

namespace thalweg::server {

namespace {

// Of all that is stored: these tables, and the bytes in them.
constexpr std::int64_t kFormatVersion = 1;

// A page has 4 KiB.
constexpr std::int64_t kPagesPerPiece = 256;
constexpr std::int64_t kMostPagesRewritten = 256 << 10;

// A part's bytes are an object of numbered pieces. An object that no part names is still being
// written, or is garbage.
constexpr char kSchema[] = R"sql(
  CREATE TABLE records (
    number INTEGER PRIMARY KEY, owner TEXT NOT NULL, kind INTEGER NOT NULL, id TEXT NOT NULL,
    role INTEGER NOT NULL, size INTEGER NOT NULL, used_at REAL NOT NULL, summary BLOB NOT NULL,
    UNIQUE (owner, kind, id));
  CREATE INDEX records_by_age ON records (used_at);
  CREATE INDEX blobs_by_size ON records (owner, size) WHERE kind = 2;
  CREATE TABLE parts (
    record INTEGER, name TEXT, object INTEGER NOT NULL, size INTEGER NOT NULL,
    PRIMARY KEY (record, name)) WITHOUT ROWID;
  CREATE TABLE pieces (object INTEGER, number INTEGER, bytes BLOB NOT NULL, UNIQUE (object, number));
  CREATE TABLE uses (blob INTEGER, record INTEGER, PRIMARY KEY (blob, record)) WITHOUT ROWID;
  CREATE INDEX uses_by_record ON uses (record);
  CREATE TABLE owners (owner TEXT PRIMARY KEY, size INTEGER NOT NULL) WITHOUT ROWID;
)sql";

// Until when a server is known to have run. A database that lacks this gets it when it is first
// needed, and is none the worse for a release that ignores it.
constexpr char kUptimeTable[] = "CREATE TABLE IF NOT EXISTS uptime AS SELECT 0.0 AS until";

class SqliteStore final : public Store {
 public:
  SqliteStore(const std::string& path, std::int64_t bytes_per_owner)
      : database_(path), persistent_(!path.empty()), bytes_per_owner_(bytes_per_owner) {}

  absl::Status Prepare() {
    const ScopedLock lock(mutex_);
    const std::int64_t version = database_.Integer("PRAGMA user_version");
    if (version > kFormatVersion) return LaterFormat(version, kFormatVersion);
    if (version > 0) THALWEG_RETURN_IF_ERROR(Inspect(database_));
    Database::Transaction transaction(database_);
    if (version == 0) {
      database_.RunScript(absl::StrCat(kSchema, "PRAGMA user_version = ", kFormatVersion));
    }
    database_.Run("DELETE FROM pieces WHERE object NOT IN (SELECT object FROM parts)");
    last_object_ = database_.Integer("SELECT max(object) FROM parts");
    transaction.Commit();
    LetFileShrink();
    return absl::OkStatus();
  }

  bool persistent() const override { return persistent_; }

  absl::Status Write(const Key& key, const Change& change) override {
    std::vector<Object> fresh;
    std::vector<Object> garbage;
    std::int64_t size = 0;
    for (const auto& [name, bytes] : change.parts) {
      size += fresh.emplace_back(Object{++last_object_, std::ssize(bytes)}).size;
    }
    const absl::Status status = Try([&] {
      THALWEG_RETURN_IF_ERROR(MakeRoom(key, change, size));
      for (std::size_t k = 0; k < fresh.size(); ++k) {
        for (std::int64_t piece = 1; piece < CountPieces(fresh[k].size); ++piece) {
          const ScopedLock lock(mutex_);
          PutPiece(fresh[k].number, piece, change.parts[k].second);
        }
      }
      const ScopedLock lock(mutex_);
      return Commit(key, change, fresh, garbage);
    });
    Collect(status.ok() ? garbage : fresh);
    return status;
  }

  absl::StatusOr<std::optional<Entry>> Find(const Key& key) override {
    std::optional<Entry> entry;
    THALWEG_RETURN_IF_ERROR(Locked([&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
      auto rows =
          database_.Query("SELECT summary, size FROM records WHERE number = ?", Number(key));
      if (rows.Next()) entry = Entry{key.id, rows.Bytes(0), rows.Integer(1)};
    }));
    if (entry) Touch(key).IgnoreError();  // A full disk must not keep anyone from reading.
    return entry;
  }

  absl::Status Read(const Key& key, const std::string& prefix, Sink sink) override {
    std::vector<std::pair<std::string, Object>> parts;
    THALWEG_RETURN_IF_ERROR(Locked(
        [&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { parts = Parts(Number(key), prefix); }));
    for (const auto& part : parts) {
      for (std::int64_t piece = 0; piece < CountPieces(part.second.size); ++piece) {
        std::string bytes;
        THALWEG_RETURN_IF_ERROR(Locked([&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
          auto rows = database_.Query("SELECT bytes FROM pieces WHERE object = ? AND number = ?",
                                      part.second.number, piece);
          if (rows.Next()) bytes = rows.Bytes(0);
        }));
        if (bytes.empty()) return MissingPiece(part.first);
        THALWEG_RETURN_IF_ERROR(sink(part.first, bytes));
      }
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::vector<std::string>> Erase(const Key& key, std::int64_t /*fence*/) override {
    std::vector<std::string> blobs;
    std::vector<Object> garbage;
    THALWEG_RETURN_IF_ERROR(Locked([&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
      std::vector<std::int64_t> records = {Number(key)};
      for (auto rows = database_.Query(
               "SELECT number, id FROM uses JOIN records ON number = blob WHERE record = ?1 AND "
               "NOT EXISTS (SELECT * FROM uses WHERE blob = number AND record != ?1)",
               records.front());
           rows.Next();) {
        records.push_back(rows.Integer(0));
        blobs.push_back(rows.Bytes(1));
      }
      garbage = Drop(records);
    }));
    Collect(garbage);
    Shrink();
    return blobs;
  }

  absl::StatusOr<std::vector<Entry>> List(const Key& after, int limit) override {
    return Select(EntryOf,
                  "SELECT id, summary, size FROM records WHERE owner = ? AND kind = ? AND id > ? "
                  "ORDER BY id LIMIT ?",
                  after.owner, after.kind, after.id, limit);
  }

  absl::StatusOr<std::vector<Entry>> ListBlobs(const std::string& owner,
                                               std::int64_t size) override {
    return Select(EntryOf,
                  "SELECT id, summary, size FROM records WHERE kind = 2 AND owner = ? AND size = ? "
                  "ORDER BY used_at DESC LIMIT 1000",
                  owner, size);
  }

  absl::StatusOr<std::vector<Key>> ListRunning() override {
    return Select(KeyOf, "SELECT owner, kind, id FROM records WHERE role = ?", Role::kRunning);
  }

  absl::Status DiscountDowntime(double seconds) override {
    return Locked([&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
      const double now = WallTime();
      Database::Transaction transaction(database_);
      database_.RunScript(kUptimeTable);
      database_.Run(
          "UPDATE records SET used_at = min(?1, used_at + ?1 - until) FROM uptime "
          "WHERE until < ?1 - ?2",
          now, seconds);
      database_.Run("UPDATE uptime SET until = ?", now);
      transaction.Commit();
    });
  }

  absl::StatusOr<std::vector<Unused>> ListUnused(double seconds) override {
    return Select<Unused>(
        [](const Database::Rows& row) { return Unused{KeyOf(row), row.Bytes(3)}; },
        "SELECT owner, kind, id, summary FROM records WHERE used_at < ? AND "
        "number NOT IN (SELECT blob FROM uses) ORDER BY used_at DESC LIMIT 100000",
        WallTime() - seconds);
  }

  absl::StatusOr<bool> EraseUnused(const Key& key, double seconds) override {
    std::int64_t record = 0;
    std::vector<Object> garbage;
    THALWEG_RETURN_IF_ERROR(Locked([&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
      record = database_.Integer(
          "SELECT number FROM records WHERE number = ? AND used_at < ? AND "
          "number NOT IN (SELECT blob FROM uses)",
          Number(key), WallTime() - seconds);
      garbage = Drop({record});
    }));
    Collect(garbage);
    return record != 0;
  }

  absl::Status Tidy() override {
    Shrink();
    return absl::OkStatus();
  }

 private:
  struct Object {
    std::int64_t number = 0;
    std::int64_t size = 0;
  };

  template <class Work>
  absl::Status Try(const Work& work) {
    try {
      return work();
    } catch (const SQLite::Exception& error) {
      absl::Status refusal = ToRefusal(error);
      if (absl::IsDataLoss(refusal)) RaiseAlarmIfBroken();
      return refusal;
    }
  }

  void RaiseAlarmIfBroken() {
    const ScopedLock lock(mutex_);
    if (!damage_.ok()) return;
    damage_ = Inspect(database_);
    if (!damage_.ok()) alarm_(damage_);
  }

  template <class Work>
  absl::Status Locked(const Work& work) {
    return Try([&] {
      const ScopedLock lock(mutex_);
      work();
      return absl::OkStatus();
    });
  }

  static Key KeyOf(const Database::Rows& row) {
    return {row.Bytes(0), static_cast<Key::Kind>(row.Integer(1)), row.Bytes(2)};
  }
  static Entry EntryOf(const Database::Rows& row) {
    return {row.Bytes(0), row.Bytes(1), row.Integer(2)};
  }

  template <class Row, class... Values>
  absl::StatusOr<std::vector<Row>> Select(Row (*read)(const Database::Rows&), const char* sql,
                                          const Values&... values) {
    std::vector<Row> found;
    THALWEG_RETURN_IF_ERROR(Locked([&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
      for (auto rows = database_.Query(sql, values...); rows.Next();) found.push_back(read(rows));
    }));
    return found;
  }

  absl::Status Touch(const Key& key) {
    return Locked([&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
      database_.Run("UPDATE records SET used_at = ? WHERE number = ?", WallTime(), Number(key));
    });
  }

  // Drops nothing unless that makes enough room.
  absl::Status MakeRoom(const Key& key, const Change& change, std::int64_t size) {
    std::vector<Object> garbage;
    {
      const ScopedLock lock(mutex_);
      std::int64_t excess =
          database_.Integer("SELECT size FROM owners WHERE owner = ?", key.owner) + size -
          bytes_per_owner_;
      if (excess <= 0) return absl::OkStatus();
      const std::int64_t own = Number(key);
      for (const std::string& prefix : change.erased) {
        for (const auto& [name, object] : Parts(own, prefix)) excess -= object.size;
      }
      std::vector<std::int64_t> spare;
      for (auto rows = database_.Query(
               "SELECT number, size, id FROM records INDEXED BY records_by_age WHERE owner = ? AND "
               "role = ? AND number != ? AND number NOT IN (SELECT blob FROM uses JOIN records AS "
               "users ON "
               "users.number = record WHERE users.role != ?2) ORDER BY used_at",
               key.owner, Role::kSpare, own);
           excess > 0 && rows.Next();) {
        if (std::ranges::count(change.uses, rows.Bytes(2)) > 0) continue;
        spare.push_back(rows.Integer(0));
        excess -= rows.Integer(1);
      }
      if (excess > 0) return NoRoom(bytes_per_owner_);
      garbage = Drop(spare);
    }
    Collect(garbage);
    return absl::OkStatus();
  }

  // A file of an earlier release has to be rewritten for that, once. A large one would keep the
  // server from starting for too long, and with no room for a copy it stays as it is.
  void LetFileShrink() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const std::int64_t pages = database_.Integer("PRAGMA page_count") - FreePages();
    if (database_.Integer("PRAGMA auto_vacuum") != 0 || pages > kMostPagesRewritten) return;
    try {
      database_.RunScript(
          "PRAGMA auto_vacuum = INCREMENTAL; VACUUM; PRAGMA wal_checkpoint(TRUNCATE)");
    } catch (const SQLite::Exception&) {  // NOLINT(bugprone-empty-catch): as said above.
    }
  }

  // Gives the free pages back, a piece at a time, once they are a quarter of the file. Fewer than
  // that are soon used again.
  void Shrink() {
    std::int64_t pages = 0;
    absl::Status status = Locked([&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
      pages = FreePages();
      if (4 * pages < database_.Integer("PRAGMA page_count")) pages = 0;
      if (database_.Integer("PRAGMA auto_vacuum") == 0) pages = 0;
    });
    if (pages < kPagesPerPiece) return;
    for (; pages > 0 && status.ok(); pages -= kPagesPerPiece) {
      status = Locked([&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
        database_.RunScript(absl::StrCat("PRAGMA incremental_vacuum(", kPagesPerPiece, ")"));
        if (pages <= kPagesPerPiece) database_.RunScript("PRAGMA wal_checkpoint(TRUNCATE)");
      });
    }
  }

  std::int64_t FreePages() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    return database_.Integer("PRAGMA freelist_count");
  }

  // What fails here is collected at the next start.
  void Collect(const std::vector<Object>& garbage) {
    for (const Object& object : garbage) {
      for (std::int64_t piece = 1; piece < CountPieces(object.size); ++piece) {
        if (!Locked([&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
               ErasePiece(object.number, piece);
             }).ok())
          return;
      }
    }
  }

  // The first piece of an object comes and goes with its part.

  // Of the record, or 0.
  std::int64_t Number(const Key& key) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    return database_.Integer("SELECT number FROM records WHERE owner = ? AND kind = ? AND id = ?",
                             key.owner, key.kind, key.id);
  }

  std::vector<std::pair<std::string, Object>> Parts(std::int64_t record, const std::string& prefix)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    std::vector<std::pair<std::string, Object>> parts;
    for (auto rows = database_.Query("SELECT name, object, size FROM parts WHERE record = ?1 AND "
                                     "name >= ?2 AND name < ?2 || '~' ORDER BY name",
                                     record, prefix);
         rows.Next();) {
      parts.emplace_back(rows.Bytes(0), Object{rows.Integer(1), rows.Integer(2)});
    }
    return parts;
  }

  void PutPiece(std::int64_t object, std::int64_t piece, absl::string_view whole)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    database_.Run("INSERT INTO pieces VALUES (?, ?, ?)", object, piece,
                  whole.substr(piece * kPiece, kPiece));
  }

  void ErasePiece(std::int64_t object, std::int64_t piece) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    database_.Run("DELETE FROM pieces WHERE object = ? AND number = ?", object, piece);
  }

  // Returns their size.
  std::int64_t EraseParts(std::int64_t record, const std::string& prefix,
                          std::vector<Object>& garbage) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    std::int64_t size = 0;
    for (const auto& [name, object] : Parts(record, prefix)) {
      database_.Run("DELETE FROM parts WHERE record = ? AND name = ?", record, name);
      ErasePiece(object.number, 0);
      size += garbage.emplace_back(object).size;
    }
    return size;
  }

  void Charge(std::int64_t record, std::int64_t size) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    database_.Run(
        "INSERT INTO owners SELECT owner, ?2 FROM records WHERE number = ?1 "
        "ON CONFLICT (owner) DO UPDATE SET size = size + ?2",
        record, size);
  }

  std::vector<Object> Drop(const std::vector<std::int64_t>& records)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    std::vector<Object> garbage;
    Database::Transaction transaction(database_);
    for (const std::int64_t record : records) {
      Charge(record, -EraseParts(record, "", garbage));
      database_.Run("DELETE FROM uses WHERE record = ?", record);
      database_.Run("DELETE FROM uses WHERE blob = ?", record);
      database_.Run("DELETE FROM records WHERE number = ?", record);
    }
    transaction.Commit();
    return garbage;
  }

  absl::Status Commit(const Key& key, const Change& change, const std::vector<Object>& fresh,
                      std::vector<Object>& garbage) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    Database::Transaction transaction(database_);
    if (change.creates) {
      database_.Run("INSERT OR IGNORE INTO records VALUES (NULL, ?, ?, ?, 0, 0, 0, '')", key.owner,
                    key.kind, key.id);
    }
    const std::int64_t record = Number(key);
    if (record == 0) return UnknownSession();
    for (const std::string& name : change.uses) {
      const std::int64_t blob = Number({key.owner, Key::Kind::kBlob, name});
      if (blob == 0) return UnknownBlob(name);
      database_.Run("INSERT OR IGNORE INTO uses VALUES (?, ?)", blob, record);
    }
    std::int64_t growth = 0;
    for (const std::string& prefix : change.erased) growth -= EraseParts(record, prefix, garbage);
    for (std::size_t k = 0; k < fresh.size(); ++k) {
      const auto& [name, bytes] = change.parts[k];
      database_.Run("INSERT INTO parts VALUES (?, ?, ?, ?)", record, name, fresh[k].number,
                    fresh[k].size);
      PutPiece(fresh[k].number, 0, bytes);
      growth += fresh[k].size;
    }
    database_.Run(
        "UPDATE records SET role = ?, size = size + ?, used_at = ?, summary = ? WHERE number = ?",
        change.role, growth, WallTime(), absl::string_view(change.summary), record);
    Charge(record, growth);
    transaction.Commit();
    return absl::OkStatus();
  }

  FairMutex mutex_;  // It is taken for each piece of a large part.
  Database database_ ABSL_GUARDED_BY(mutex_);
  absl::Status damage_ ABSL_GUARDED_BY(mutex_);
  bool persistent_;
  std::int64_t bytes_per_owner_;
  std::atomic<std::int64_t> last_object_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& folder,
                                                       std::int64_t bytes_per_owner) try {
  const auto make_tables = [](const std::string& path) { return SqliteStore(path, 0).Prepare(); };
  const absl::StatusOr<std::string> path =
      folder.empty() ? std::string() : ProvideFile(folder, make_tables);
  THALWEG_RETURN_IF_ERROR(path.status());
  auto store = std::make_unique<SqliteStore>(*path, bytes_per_owner);
  THALWEG_RETURN_IF_ERROR(store->Prepare());
  return store;
} catch (const std::filesystem::filesystem_error& error) {
  return absl::FailedPreconditionError(error.code().message());
} catch (const SQLite::Exception& error) {
  if (absl::IsDataLoss(ToRefusal(error)))
    return BrokenFile(absl::StrCat("is damaged (", error.what(), ")"));
  return error.getErrorCode() == SQLITE_BUSY
             ? absl::AlreadyExistsError("another server is using it")
             : absl::FailedPreconditionError(error.what());
}

}  // namespace thalweg::server

#include "server/store/postgres/postgres_store.h"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "server/runtime/errors.h"
#include "server/store/postgres/postgres_cluster.h"

namespace thalweg::server {

namespace {

using postgres::Rows;
using postgres::Values;

constexpr std::int64_t kFormatVersion = 1;

constexpr char kSchema[] =
#include "server/store/postgres/schema.sql.inc"
    ;

// Until when a replica is known to have run. A schema that lacks this gets it, and is none the
// worse for a release that ignores it.
constexpr char kUptimeTable[] = "CREATE TABLE uptime AS SELECT 'epoch'::timestamptz AS until";

// The same holds for this. The lock keeps a blob from gaining a user after it was found to have
// none.
constexpr char kEraseWithBlobs[] = R"sql(
  CREATE FUNCTION erase_with_blobs(
    key_owner bytea, key_kind bigint, key_id bytea, me bigint, my_fence bigint)
  RETURNS SETOF bytea LANGUAGE plpgsql AS $$
  DECLARE
    used bigint[] := ARRAY(
      SELECT blobs.number FROM records AS own
        JOIN uses ON record = own.number JOIN records AS blobs ON blobs.number = blob
      WHERE own.owner = key_owner AND own.kind = key_kind AND own.id = key_id
      ORDER BY blobs.id FOR UPDATE OF blobs);
  BEGIN
    PERFORM erase_record(key_owner, key_kind, key_id, me, my_fence);
    RETURN QUERY DELETE FROM unused_records WHERE number = ANY (used) RETURNING id;
  END $$)sql";

std::int64_t Milliseconds(double seconds) { return std::lround(1000 * seconds); }

template <class Enum>
std::int64_t Number(Enum value) {
  return static_cast<std::int64_t>(value);
}

// As $1, $2 and $3, before the rest.
Values With(const Key& key, const Values& rest = {}) {
  Values values = {key.owner, Number(key.kind), key.id};
  values.insert(values.end(), rest.begin(), rest.end());
  return values;
}

// Makes the schema unless it is there. Returns a new replica's id.
absl::StatusOr<ReplicaId> Prepare(const std::string& url) {
  // The lock makes replicas that start together take turns. It ends with the connection.
  postgres::Connection connection(url, "SELECT pg_advisory_lock(hashtext('thalweg'))");
  absl::StatusOr<Rows> rows = connection.Query(
      "SELECT to_regnamespace('thalweg') IS NULL, to_regclass('thalweg.format') IS NULL", {});
  THALWEG_RETURN_IF_ERROR(rows.status());
  if (rows->Integer(0, 1) != 0) {
    const char* const create = rows->Integer(0, 0) != 0 ? "CREATE SCHEMA thalweg;" : "";
    THALWEG_RETURN_IF_ERROR(connection.RunScript(absl::StrCat(create, kSchema)).status());
  }
  rows = connection.Query(
      "SELECT max(version), to_regclass('thalweg.uptime') IS NULL, "
      "to_regproc('thalweg.erase_with_blobs') IS NULL FROM format",
      {});
  THALWEG_RETURN_IF_ERROR(rows.status());
  if (rows->Integer(0, 0) > kFormatVersion) return LaterFormat(rows->Integer(0, 0), kFormatVersion);
  if (rows->Integer(0, 1) != 0)
    THALWEG_RETURN_IF_ERROR(connection.RunScript(kUptimeTable).status());
  if (rows->Integer(0, 2) != 0)
    THALWEG_RETURN_IF_ERROR(connection.RunScript(kEraseWithBlobs).status());
  // This commit is flushed, so that not even a crash lets another replica have the same number.
  rows = connection.Query(
      "INSERT INTO replicas VALUES (nextval('numbers'), '0 s', now()) RETURNING number", {});
  THALWEG_RETURN_IF_ERROR(rows.status());
  return rows->Integer(0, 0);
}

class PostgresStore final : public Store {
 public:
  explicit PostgresStore(const PostgresOptions& options)
      : pool_(options.url, options.connections),
        cluster_(options.url, pool_, std::bind_front(Prepare, options.url), options.lease),
        bytes_per_owner_(options.bytes_per_owner) {}

  bool persistent() const override { return true; }
  Cluster* cluster() override { return &cluster_; }

  absl::Status Write(const Key& key, const Change& change) override {
    std::vector<std::int64_t> objects;
    const absl::Status status = Commit(key, change, objects);
    if (std::ranges::any_of(objects, std::identity())) {
      // Those that no part has taken are garbage, and so are those that they have replaced.
      pool_
          .QueryOnce(
              "UPDATE objects SET garbage_at = now() WHERE number = ANY ($1) AND garbage_at > "
              "now()",
              {objects})
          .IgnoreError();
      CollectGarbage();
    }
    return absl::IsOutOfRange(status) ? NoRoom(bytes_per_owner_) : status;
  }

  absl::StatusOr<std::optional<Entry>> Find(const Key& key) override {
    auto entries =
        Select(EntryOf,
               "UPDATE records SET used_at = now() WHERE owner = $1 AND kind = $2 AND id = $3 "
               "RETURNING id, summary, size, false, skip_flush()",
               With(key));
    THALWEG_RETURN_IF_ERROR(entries.status());
    return entries->empty() ? std::nullopt : std::optional(std::move(entries->front()));
  }

  absl::Status Read(const Key& key, const std::string& prefix, Sink sink) override {
    const absl::StatusOr<Rows> parts = pool_.Query(
        "SELECT name, parts.size, first, object FROM parts JOIN records ON record = number "
        "WHERE owner = $1 AND kind = $2 AND id = $3 AND name >= $4 AND name < $4 || '~'::bytea "
        "ORDER BY name",
        With(key, {prefix}));
    THALWEG_RETURN_IF_ERROR(parts.status());
    for (int row = 0; row < parts->size(); ++row) {
      const std::string name(parts->Bytes(row, 0));
      THALWEG_RETURN_IF_ERROR(sink(name, parts->Bytes(row, 2)));
      for (std::int64_t piece = 1; piece < CountPieces(parts->Integer(row, 1)); ++piece) {
        const absl::StatusOr<Rows> found =
            pool_.Query("SELECT bytes FROM pieces WHERE object = $1 AND number = $2",
                        {parts->Integer(row, 3), piece});
        THALWEG_RETURN_IF_ERROR(found.status());
        THALWEG_RETURN_IF_ERROR(found->size() == 0 ? MissingPiece(name)
                                                   : sink(name, found->Bytes(0, 0)));
      }
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::vector<std::string>> Erase(const Key& key, std::int64_t fence) override {
    auto blobs = Select<std::string>(
        [](const Rows& rows, int row) { return std::string(rows.Bytes(row, 0)); },
        "SELECT erase_with_blobs($1, $2, $3, $4, $5)", With(key, {cluster_.self(), fence}));
    if (blobs.ok()) CollectGarbage();
    return blobs;
  }

  absl::StatusOr<std::vector<Entry>> List(const Key& after, int limit) override {
    return Select(
        EntryOf,
        "SELECT id, summary, size, (SELECT true FROM live_leases AS lease WHERE lease.owner = $1 "
        "AND lease.id = records.id) FROM records WHERE owner = $1 AND kind = $2 AND id > $3 "
        "ORDER BY id LIMIT $4",
        With(after, {limit}));
  }

  absl::StatusOr<std::vector<Entry>> ListBlobs(const std::string& owner,
                                               std::int64_t size) override {
    return Select(
        EntryOf,
        "SELECT id, summary, size, false FROM records WHERE kind = 2 AND owner = $1 AND size = $2 "
        "ORDER BY used_at DESC LIMIT 1000",
        {owner, size});
  }

  // Only a few at a time, so that the replicas share them.
  absl::StatusOr<std::vector<Key>> ListRunning() override {
    return Select(
        KeyOf,
        "SELECT owner, kind, id FROM records WHERE role = 3 AND NOT EXISTS (SELECT FROM "
        "live_leases AS lease WHERE lease.owner = records.owner AND lease.id = records.id) "
        "ORDER BY random() LIMIT 16",
        {});
  }

  // The lock makes a second replica see the first one's time, so a gap is discounted once.
  absl::Status DiscountDowntime(double seconds) override {
    return Run(
        "WITH last AS (SELECT now() - until AS gap FROM uptime FOR UPDATE), "
        "up AS (UPDATE uptime SET until = now() FROM last RETURNING gap) "
        "UPDATE records SET used_at = least(now(), used_at + gap) FROM up "
        "WHERE gap > $1 * interval '1 ms'",
        {Milliseconds(seconds)});
  }

  absl::StatusOr<std::vector<Unused>> ListUnused(double seconds) override {
    return Select<Unused>(
        [](const Rows& rows, int row) {
          return Unused{KeyOf(rows, row), std::string(rows.Bytes(row, 3))};
        },
        "SELECT owner, kind, id, summary FROM unused_records "
        "WHERE used_at < now() - $1 * interval '1 ms' ORDER BY used_at DESC LIMIT 100000",
        {Milliseconds(seconds)});
  }

  absl::StatusOr<bool> EraseUnused(const Key& key, double seconds) override {
    const absl::StatusOr<Rows> rows = pool_.Query(
        "DELETE FROM unused_records WHERE owner = $1 AND kind = $2 AND id = $3 "
        "AND used_at < now() - $4 * interval '1 ms' RETURNING skip_flush()",
        With(key, {Milliseconds(seconds)}));
    THALWEG_RETURN_IF_ERROR(rows.status());
    return rows->size() > 0;
  }

  absl::Status Tidy() override {
    CollectGarbage();
    return Run("SELECT bury_replicas()", {});
  }

 private:
  absl::Status Run(const char* sql, const Values& values) {
    return pool_.Query(sql, values).status();
  }

  static Key KeyOf(const Rows& rows, int row) {
    return {std::string(rows.Bytes(row, 0)), static_cast<Key::Kind>(rows.Integer(row, 1)),
            std::string(rows.Bytes(row, 2))};
  }
  static Entry EntryOf(const Rows& rows, int row) {
    return {std::string(rows.Bytes(row, 0)), std::string(rows.Bytes(row, 1)), rows.Integer(row, 2),
            rows.Integer(row, 3) != 0};
  }

  template <class Row>
  absl::StatusOr<std::vector<Row>> Select(Row (*read)(const Rows&, int), const char* sql,
                                          const Values& values) {
    const absl::StatusOr<Rows> rows = pool_.Query(sql, values);
    THALWEG_RETURN_IF_ERROR(rows.status());
    std::vector<Row> found(rows->size());
    for (int row = 0; row < rows->size(); ++row) found[row] = read(*rows, row);
    return found;
  }

  // Writes all but the first piece as a new object, unless there is only one.
  absl::Status Stage(absl::string_view bytes, std::int64_t& object) {
    if (bytes.size() <= kPiece) return absl::OkStatus();
    if (std::ssize(bytes) > bytes_per_owner_) return NoRoom(bytes_per_owner_);
    const absl::StatusOr<Rows> rows = pool_.Query(
        "INSERT INTO objects (garbage_at) VALUES (now() + interval '6 hours') RETURNING number",
        {});
    THALWEG_RETURN_IF_ERROR(rows.status());
    object = rows->Integer(0, 0);
    for (std::int64_t piece = 1; piece < CountPieces(std::ssize(bytes)); ++piece) {
      THALWEG_RETURN_IF_ERROR(Run("INSERT INTO pieces VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
                                  {object, piece, bytes.substr(piece * kPiece, kPiece)}));
    }
    return absl::OkStatus();
  }

  absl::Status Commit(const Key& key, const Change& change, std::vector<std::int64_t>& objects) {
    using Strings = std::vector<absl::string_view>;
    Strings names;
    Strings firsts;
    std::vector<std::int64_t> sizes;
    for (const auto& [name, bytes] : change.parts) {
      names.emplace_back(name);
      firsts.push_back(bytes.substr(0, kPiece));
      sizes.push_back(std::ssize(bytes));
      THALWEG_RETURN_IF_ERROR(Stage(bytes, objects.emplace_back()));
    }
    return Run(
        "SELECT write_record($1, $2, $3, $4, $5, $6, $7 <> 0, $8, $9, $10, $11, $12, $13, $14, "
        "$15, $16)",
        {key.owner, Number(key.kind), key.id, cluster_.self(), change.fence, ++serial_,
         Number(change.creates), Number(change.role), change.summary,
         Strings(change.erased.begin(), change.erased.end()),
         Strings(change.uses.begin(), change.uses.end()), bytes_per_owner_, names, sizes, firsts,
         objects});
  }

  // What fails here is collected the next time.
  void CollectGarbage() {
    for (bool more = true; more;) {
      const absl::StatusOr<Rows> rows = pool_.QueryOnce("SELECT collect_garbage()", {});
      more = rows.ok() && rows->Integer(0, 0) != 0;
    }
  }

  postgres::Pool pool_;
  postgres::PostgresCluster cluster_;
  std::int64_t bytes_per_owner_;
  std::atomic<std::int64_t> serial_ = 0;
};

}  // namespace

bool IsPostgresUrl(absl::string_view state) {
  return absl::StartsWith(state, "postgres://") || absl::StartsWith(state, "postgresql://");
}

absl::StatusOr<std::unique_ptr<Store>> OpenPostgresStore(const PostgresOptions& options) {
  auto store = std::make_unique<PostgresStore>(options);
  absl::Status status = store->cluster()->Renew().status();
  if (!status.ok() && !(absl::IsUnavailable(status) && postgres::MayComeUp(options.url))) {
    return status;
  }
  return store;
}

}  // namespace thalweg::server

#ifndef THALWEG_SERVER_STORE_DATABASE_H_
#define THALWEG_SERVER_STORE_DATABASE_H_

#include <cstdint>
#include <map>
#include <memory>
#include <string>

#include "SQLiteCpp/Database.h"
#include "SQLiteCpp/Statement.h"
#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace thalweg::server {

// One SQLite connection, for one thread at a time. Its calls throw SQLite::Exception.
class Database {
 public:
  // The rows of a query, which holds its statement until it is destroyed.
  class Rows {
   public:
    explicit Rows(SQLite::Statement& statement) : statement_(statement) {}
    Rows(const Rows&) = delete;
    Rows& operator=(const Rows&) = delete;
    ~Rows() { statement_.tryReset(); }

    bool Next() { return statement_.executeStep(); }
    std::int64_t Integer(int column) const { return statement_.getColumn(column).getInt64(); }
    std::string Bytes(int column) const { return statement_.getColumn(column).getString(); }

   private:
    SQLite::Statement& statement_;
  };

  // Rolls back unless it was committed.
  class Transaction {
   public:
    explicit Transaction(Database& database) : database_(database) { database_.Run("BEGIN"); }
    Transaction(const Transaction&) = delete;
    Transaction& operator=(const Transaction&) = delete;
    ~Transaction();

    void Commit() { database_.Run("COMMIT"); }

   private:
    Database& database_;
  };

  // With an empty path, a file that goes with the process.
  explicit Database(const std::string& path);

  void RunScript(const std::string& sql) { connection_.exec(sql); }

  // `sql` is a literal. A std::string is bound as text, and a view as bytes that must outlive the
  // rows.
  template <class... Values>
  Rows Query(const char* sql, const Values&... values) {
    SQLite::Statement& statement = Prepare(sql);
    [[maybe_unused]] int index = 0;
    (Bind(statement, ++index, values), ...);
    return Rows(statement);
  }

  template <class... Values>
  void Run(const char* sql, const Values&... values) {
    for (Rows rows = Query(sql, values...); rows.Next();) {
    }
  }

  // The first column of the first row, or 0.
  template <class... Values>
  std::int64_t Integer(const char* sql, const Values&... values) {
    Rows rows = Query(sql, values...);
    return rows.Next() ? rows.Integer(0) : 0;
  }

 private:
  SQLite::Statement& Prepare(const char* sql);

  template <class Value>
  static void Bind(SQLite::Statement& statement, int index, const Value& value) {
    if constexpr (std::is_same_v<Value, absl::string_view>) {
      statement.bindNoCopy(index, value.empty() ? "" : value.data(),
                           static_cast<int>(value.size()));
    } else if constexpr (std::is_enum_v<Value>) {
      statement.bind(index, static_cast<int>(value));
    } else {
      statement.bind(index, value);
    }
  }

  SQLite::Database connection_;
  std::map<const char*, std::unique_ptr<SQLite::Statement>> statements_;
};

absl::Status ToRefusal(const SQLite::Exception& error);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_STORE_DATABASE_H_

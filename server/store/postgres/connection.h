// A thin layer over libpq. Values travel in binary, and each statement is its own transaction.

#ifndef THALWEG_SERVER_STORE_POSTGRES_CONNECTION_H_
#define THALWEG_SERVER_STORE_POSTGRES_CONNECTION_H_

#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/runtime/clock.h"

struct pg_conn;
struct pg_result;

namespace thalweg::server::postgres {

// A bigint, a bytea or an array of either. It only views a bytea.
class Value {
 public:
  // NOLINTBEGIN(google-explicit-constructor): a call lists its values in braces.
  Value(std::int64_t number);
  Value(absl::string_view bytes);
  Value(const std::string& bytes) : Value(absl::string_view(bytes)) {}
  Value(const std::vector<std::int64_t>& numbers);
  Value(const std::vector<absl::string_view>& strings);
  // NOLINTEND(google-explicit-constructor)

  unsigned type() const { return type_; }
  absl::string_view bytes() const { return own_.empty() ? view_ : own_; }

 private:
  unsigned type_;
  std::string own_;
  absl::string_view view_;
};

using Values = std::vector<Value>;

class Rows {
 public:
  explicit Rows(pg_result* result);

  int size() const;
  absl::string_view Bytes(int row, int column) const;  // empty for NULL
  std::int64_t Integer(int row, int column) const;     // of any width, or a boolean; 0 for NULL

 private:
  friend class Connection;

  std::shared_ptr<pg_result> result_;
};

// It opens on first use, and again after it has broken. An error that another try may mend is
// UNAVAILABLE. Use it from one thread at a time.
class Connection {
 public:
  // Longer than any statement may take.
  static constexpr std::chrono::seconds kPatience{30};

  // `setup` is run each time that it opens. A database that is paused still acknowledges what it is
  // sent, so one that says nothing for `patience` counts as gone.
  explicit Connection(std::string url, std::string setup = "", Seconds patience = kPatience);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  // `sql` is a literal, which is prepared once.
  absl::StatusOr<Rows> Query(const char* sql, const Values& values);

  // Several statements. Gives the rows of the last, in text.
  absl::StatusOr<Rows> RunScript(const std::string& sql);

  // Whether a notification has come since the last call, or comes within `patience`.
  absl::StatusOr<bool> AwaitNotification(std::chrono::milliseconds patience);

 private:
  absl::Status Open();
  void Close();
  absl::Status AwaitSocket(std::int16_t events, Time& last_heard);

  // The last result of what a PQsend function has begun. `sent` is what that returned.
  absl::StatusOr<Rows> Finish(int sent);
  absl::Status Broken();

  std::string url_;
  std::string setup_;
  Seconds patience_;
  pg_conn* handle_ = nullptr;
  std::map<const char*, std::string> prepared_;  // their names
};

// For a URL with which a connection has just failed: whether waiting could help. It cannot if a
// database is up there and refuses, or if the URL itself is at fault.
bool MayComeUp(const std::string& url);

}  // namespace thalweg::server::postgres

#endif  // THALWEG_SERVER_STORE_POSTGRES_CONNECTION_H_

#include "server/store/database.h"

#include <sqlite3.h>

#include "core/runtime/refusal.h"
#include "server/runtime/errors.h"

namespace thalweg::server {

Database::Transaction::~Transaction() {
  // After some errors SQLite has rolled back by itself.
  if (sqlite3_get_autocommit(database_.connection_.getHandle()) == 0) {
    database_.connection_.tryExec("ROLLBACK");
  }
}

Database::Database(const std::string& path)
    : connection_(path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX) {
  connection_.exec("PRAGMA locking_mode = EXCLUSIVE");
  // It lets the file give free pages back. For an existing file this would be a write, which a full
  // disk refuses.
  if (Integer("PRAGMA page_count") == 0) connection_.exec("PRAGMA auto_vacuum = INCREMENTAL");
  // A commit reaches the kernel at once, so it survives this process. It reaches the disk when the
  // log is folded back, and a power cut before that loses it whole.
  connection_.exec(path.empty() ? "PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF"
                                : "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL");
  // Debian's default of overwriting freed pages would write every checkpoint twice.
  connection_.exec("PRAGMA secure_delete = FAST");
}

SQLite::Statement& Database::Prepare(const char* sql) {
  std::unique_ptr<SQLite::Statement>& statement = statements_[sql];
  if (!statement) statement = std::make_unique<SQLite::Statement>(connection_, sql);
  return *statement;
}

absl::Status ToRefusal(const SQLite::Exception& error) {
  const int code = error.getErrorCode();
  if (code == SQLITE_NOMEM) return core::OutOfMemory();
  if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB) return Damaged(error.what());
  return StoreFailed(error.what());
}

}  // namespace thalweg::server

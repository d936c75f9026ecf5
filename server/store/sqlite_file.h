// The file of a SQLite store: how it comes to be, who may read it, and whether it is whole.

#ifndef THALWEG_SERVER_STORE_SQLITE_FILE_H_
#define THALWEG_SERVER_STORE_SQLITE_FILE_H_

#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/store/database.h"

namespace thalweg::server {

using MakeTables = absl::FunctionRef<absl::Status(const std::string& path)>;

// Returns the path of the file in `folder`, and makes either if need be. Throws
// std::filesystem::filesystem_error.
absl::StatusOr<std::string> ProvideFile(const std::string& folder, MakeTables make_tables);

// Looks for damage to what all records share. It leaves out their pieces, which would take as long
// as reading the whole file, but tries to add one.
absl::Status Inspect(Database& database);

// Says what an operator can do about a file that is so.
absl::Status BrokenFile(absl::string_view how);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_STORE_SQLITE_FILE_H_

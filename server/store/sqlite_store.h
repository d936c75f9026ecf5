#ifndef THALWEG_SERVER_STORE_SQLITE_STORE_H_
#define THALWEG_SERVER_STORE_SQLITE_STORE_H_

#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/store/store.h"

namespace thalweg::server {

// In `folder`, which is created if need be and serves one process at a time: another gets
// ALREADY_EXISTS. With an empty one, the store is temporary.
absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& folder,
                                                       std::int64_t bytes_per_owner);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_STORE_SQLITE_STORE_H_

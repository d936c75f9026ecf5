#ifndef THALWEG_SERVER_STORE_POSTGRES_POSTGRES_STORE_H_
#define THALWEG_SERVER_STORE_POSTGRES_POSTGRES_STORE_H_

#include <chrono>
#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/store/store.h"

namespace thalweg::server {

struct PostgresOptions {
  std::string url;
  std::int64_t bytes_per_owner = 0;
  int connections = 4;  // beside the two that leases and messages keep
  std::chrono::duration<double> lease{10};
};

bool IsPostgresUrl(absl::string_view state);

// A store that any number of replicas share, as one of which it joins. The first makes the schema
// `thalweg`. If the database is not up yet, the replica joins with a later renewal. No error shows
// the password.
absl::StatusOr<std::unique_ptr<Store>> OpenPostgresStore(const PostgresOptions& options);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_STORE_POSTGRES_POSTGRES_STORE_H_

#include "server/store/sqlite_store.h"
#include "tests/support/store_under_test.h"

namespace thalweg::server {

std::unique_ptr<Store> OpenStoreUnderTest(std::int64_t bytes_per_owner) {
  return OpenSqliteStore("", bytes_per_owner).value();
}

}  // namespace thalweg::server

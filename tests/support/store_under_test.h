#ifndef THALWEG_TESTS_SUPPORT_STORE_UNDER_TEST_H_
#define THALWEG_TESTS_SUPPORT_STORE_UNDER_TEST_H_

#include <cstdint>
#include <memory>

#include "server/store/store.h"

namespace thalweg::server {

// An empty one. store_test.cc is linked once with each kind.
std::unique_ptr<Store> OpenStoreUnderTest(std::int64_t bytes_per_owner);

}  // namespace thalweg::server

#endif  // THALWEG_TESTS_SUPPORT_STORE_UNDER_TEST_H_

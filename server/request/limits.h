#ifndef THALWEG_SERVER_REQUEST_LIMITS_H_
#define THALWEG_SERVER_REQUEST_LIMITS_H_

#include <cstdint>

namespace thalweg::server {

// Bytes of one solve's answers. Any that come faster than they can be stored pile up this far, and
// then wait for the next checkpoint instead.
inline constexpr std::int64_t kMostUnsaved = 64 << 20;

// Bytes of what a solve passes on to the next.
inline constexpr std::int64_t kMostLessons = 16'000'000;

// Each has the flag of its name. docs/server.md describes them.
struct Limits {
  std::int64_t max_dimension = 10'000'000;
  std::int64_t max_message_size = 256 << 20;
  std::int64_t max_upload_size = std::int64_t{16} << 30;
  std::int64_t max_nesting = 3;
  std::int64_t max_terms = 64;
  std::int64_t max_memory = std::int64_t{4} << 30;
  std::int64_t max_solve_memory = std::int64_t{2} << 30;
  std::int64_t max_data_memory = std::int64_t{2} << 30;
  std::int64_t max_stored_bytes = std::int64_t{64} << 30;
  std::int64_t max_solves = 10'000;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_REQUEST_LIMITS_H_

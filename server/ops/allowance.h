#ifndef THALWEG_SERVER_OPS_ALLOWANCE_H_
#define THALWEG_SERVER_OPS_ALLOWANCE_H_

#include <cstdint>
#include <filesystem>

namespace thalweg::server {

// What this process may use, which in a container is less than the machine has.
struct Allowance {
  std::int64_t memory = 0;
  int cores = 0;
};

Allowance AllowanceOfMachine();

// Narrowed by the limits of this process's control groups and of all above them, in version 1 or 2.
// `root` is where /proc and /sys are.
Allowance WithinControlGroups(Allowance allowance, const std::filesystem::path& root = "/");

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_OPS_ALLOWANCE_H_

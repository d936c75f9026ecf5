#include "server/ops/allowance.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>
#include <vector>

#include "absl/strings/str_split.h"

namespace thalweg::server {

namespace {

// For no limit, version 2 writes "max", and version 1 writes -1 or a huge number.
void Narrow(const std::filesystem::path& group, Allowance& allowance) {
  for (const char* name : {"memory.max", "memory.high", "memory.limit_in_bytes"}) {
    if (std::int64_t bytes = 0; std::ifstream(group / name) >> bytes && bytes > 0) {
      allowance.memory = std::min(allowance.memory, bytes);
    }
  }
  std::int64_t quota = 0;
  std::int64_t period = 0;
  std::ifstream(group / "cpu.max") >> quota >> period;
  std::ifstream(group / "cpu.cfs_quota_us") >> quota;
  std::ifstream(group / "cpu.cfs_period_us") >> period;
  if (quota > 0 && period > 0) {
    allowance.cores =
        static_cast<int>(std::min<std::int64_t>(allowance.cores, 1 + (quota - 1) / period));
  }
}

}  // namespace

Allowance AllowanceOfMachine() {
  cpu_set_t cores;
  return {.memory = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE),
          .cores = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1};
}

// A container often has its own group mounted as the top one, though /proc gives the whole path. So
// every folder along the path is tried, and those that are not there limit nothing.
Allowance WithinControlGroups(Allowance allowance, const std::filesystem::path& root) {
  const std::filesystem::path mounts = root / "sys/fs/cgroup";
  for (const char* top : {"", "memory", "cpu"}) Narrow(mounts / top, allowance);
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    // ID:CONTROLLERS:PATH, where version 2 names no controller.
    const std::vector<std::string> fields = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() != 3) continue;
    for (const absl::string_view controller : absl::StrSplit(fields[1], ',')) {
      std::filesystem::path group = mounts / std::string(controller);
      for (const auto& name : std::filesystem::path(fields[2]).relative_path()) {
        Narrow(group /= name, allowance);
      }
    }
  }
  return allowance;
}

}  // namespace thalweg::server

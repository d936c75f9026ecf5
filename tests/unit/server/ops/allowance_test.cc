#include "server/ops/allowance.h"

#include <unistd.h>

#include <fstream>
#include <map>
#include <string>
#include <utility>

#include "gtest/gtest.h"

namespace thalweg::server {
namespace {

// On a machine of 1000 bytes and 8 cores.
std::pair<std::int64_t, int> AllowedBy(const std::string& groups,
                                       const std::map<std::string, std::string>& files) {
  const std::filesystem::path root = testing::TempDir() + "cgroups-" + std::to_string(getpid());
  const auto write = [](const std::filesystem::path& path, const std::string& text) {
    std::filesystem::create_directories(path.parent_path());
    std::ofstream(path) << text << '\n';
  };
  write(root / "proc/self/cgroup", groups);
  for (const auto& [name, text] : files) write(root / "sys/fs/cgroup" / name, text);
  const Allowance found = WithinControlGroups({.memory = 1000, .cores = 8}, root);
  std::filesystem::remove_all(root);
  return {found.memory, found.cores};
}

TEST(AllowanceTest, NoLimitLeavesTheMachines) {
  const std::pair<std::int64_t, int> whole = {1000, 8};
  EXPECT_EQ(AllowedBy("", {}), whole);
  EXPECT_EQ(AllowedBy("0::/", {{"memory.max", "max"}, {"cpu.max", "max 100000"}}), whole);
  EXPECT_EQ(
      AllowedBy("4:memory:/\n1:cpu:/", {{"memory/memory.limit_in_bytes", "9223372036854771712"},
                                        {"cpu/cpu.cfs_quota_us", "-1"},
                                        {"cpu/cpu.cfs_period_us", "100000"}}),
      whole);
}

TEST(AllowanceTest, TheTightestGroupOnThePathHolds) {
  EXPECT_EQ(AllowedBy("0::/slice/unit", {{"slice/memory.max", "300"},
                                         {"slice/unit/memory.max", "500"},
                                         {"other/memory.max", "100"},
                                         {"slice/unit/cpu.max", "150000 100000"}}),
            (std::pair<std::int64_t, int>{300, 2}));
}

TEST(AllowanceTest, VersionOneIsReadWhereverItsGroupIsMounted) {
  for (const std::string group : {"", "pod/"}) {
    EXPECT_EQ(AllowedBy("4:memory:/pod\n2:cpu,cpuacct:/pod",
                        {{"memory/" + group + "memory.limit_in_bytes", "400"},
                         {"cpu/" + group + "cpu.cfs_quota_us", "10000"},
                         {"cpu/" + group + "cpu.cfs_period_us", "100000"}}),
              (std::pair<std::int64_t, int>{400, 1}));
  }
}

}  // namespace
}  // namespace thalweg::server

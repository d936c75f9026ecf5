#include "core/data/parallel.h"

#include <algorithm>
#include <bit>
#include <optional>

#include "tbb/global_control.h"
#include "tbb/parallel_for.h"
#include "tbb/task_arena.h"

namespace thalweg::core {

void ForEachPart(int count, absl::FunctionRef<void(int part)> work) {
  if (count == 1) return work(0);
  // Otherwise a thread that waits here could take up another solve's part, and be held by it.
  tbb::this_task_arena::isolate([&] { tbb::parallel_for(0, count, work); });
}

int CountParts(double cost, std::ptrdiff_t outputs) {
  constexpr double kLeastCost = 50'000;
  constexpr double kCostPerOutput = 20;
  constexpr double kMostParts = 64;
  if (cost < 2 * kLeastCost) return 1;
  const double count = cost / (kLeastCost + kCostPerOutput * static_cast<double>(outputs));
  return static_cast<int>(
      std::bit_floor(static_cast<unsigned>(std::clamp(count, 2.0, kMostParts))));
}

void LimitThreads(int threads) {
  static std::optional<tbb::global_control> limit;
  limit.emplace(tbb::global_control::max_allowed_parallelism, threads);
}

}  // namespace thalweg::core

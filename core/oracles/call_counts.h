#ifndef THALWEG_CORE_ORACLES_CALL_COUNTS_H_
#define THALWEG_CORE_ORACLES_CALL_COUNTS_H_

#include <array>
#include <cstdint>
#include <map>
#include <string>

#include "core/problem/problem.h"
#include "core/runtime/checkpoint.h"

namespace thalweg::core {

// How often each oracle has been asked.
class CallCounts {
 public:
  void Add(Oracle oracle, std::int64_t calls = 1) {
    counts_[static_cast<std::size_t>(oracle) - 1] += calls;
    on_objective_ += IsOnObjective(oracle) ? calls : 0;
  }

  std::int64_t Of(Oracle oracle) const { return counts_[static_cast<std::size_t>(oracle) - 1]; }
  std::int64_t on_objective() const { return on_objective_; }

  // By the names of the protocol's Result, without the oracles that were never asked.
  std::map<std::string, std::int64_t> ByName() const;

  // A checkpoint that has only their sum gives all the calls of f to `main`.
  void Visit(Archive& archive, Oracle main);

 private:
  std::array<std::int64_t, static_cast<std::size_t>(Oracle::kConstraintJacobian)> counts_{};
  std::int64_t on_objective_ = 0;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_CALL_COUNTS_H_

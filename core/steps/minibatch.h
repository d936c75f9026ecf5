#ifndef THALWEG_CORE_STEPS_MINIBATCH_H_
#define THALWEG_CORE_STEPS_MINIBATCH_H_

#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/runtime/random.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

// Draws the components for the stochastic methods, uniformly and with replacement.
class Minibatch {
 public:
  // With no count of components, the indices are seeds for the client's own sampling.
  Minibatch(Index components, std::int64_t size, std::uint64_t seed)
      : range_(components > 0 ? components : Index{1} << 31), indices_(size), random_(seed) {}

  static absl::Status ValidateSize(std::int64_t size) {
    if (size >= 1 && size <= 1'000'000) return absl::OkStatus();
    return InvalidField("batch_size", "must be from 1 to 1000000");
  }

  std::span<const int> Draw() {
    for (int& index : indices_) index = random_.Below(range_);
    return indices_;
  }

  void Visit(Archive& archive) { random_.Visit(archive); }

 private:
  Index range_;
  std::vector<int> indices_;
  Random random_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STEPS_MINIBATCH_H_

#ifndef THALWEG_CORE_RUNTIME_RANDOM_H_
#define THALWEG_CORE_RUNTIME_RANDOM_H_

#include <cstdint>

#include "core/runtime/checkpoint.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

// SplitMix64 (G. Steele, D. Lea and C. Flood, OOPSLA 2014). Its state is a count, and unlike the
// standard distributions it gives the same numbers with every library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : origin_(Mix(seed)) {}

  // In [0, 1).
  double Uniform() { return static_cast<double>(Mix(origin_ + ++draws_ * kGamma) >> 11) * 0x1p-53; }

  // In [0, count).
  int Below(Index count) { return static_cast<int>(Uniform() * static_cast<double>(count)); }

  // Entries of either sign and of a size from 1/2 to 1, which no symmetry of a problem can share.
  Vector Direction(Index dimension) {
    Vector direction(dimension);
    for (double& entry : direction) entry = Uniform();
    return (direction.array() < 0.5).select(direction.array() - 1, direction);
  }

  void Visit(Archive& archive) { archive.Field("draws", draws_); }

 private:
  static constexpr std::uint64_t kGamma = 0x9e3779b97f4a7c15;

  static std::uint64_t Mix(std::uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  std::uint64_t origin_;
  std::uint64_t draws_ = 0;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_RUNTIME_RANDOM_H_

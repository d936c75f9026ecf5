// Finds out that an f which was not declared non-smooth is.

#ifndef THALWEG_CORE_STOPPING_KINK_H_
#define THALWEG_CORE_STOPPING_KINK_H_

#include "core/oracles/oracles.h"
#include "core/units/units.h"

namespace thalweg::core {

// Whether the slope jumps just downhill from a point. `beyond` is then a sample on the far side. A
// smooth f gives itself away in three calls.
Task<bool> FindKink(Oracles& oracles, const Units& units, const Iterate& point, Sample& beyond);

// Says when that is worth asking. At a kink a smooth method has many of its trial points refused,
// so it is whenever their number has doubled.
class KinkWatch {
 public:
  // Takes in a step that has evaluated so many points. One along which f is a parabola is no sign.
  bool Suspects(const Noise& noise, const Sample& from, const Sample& to, std::int64_t trials);

  void Visit(Archive& archive);

 private:
  std::int64_t refused_ = 0;
  std::int64_t due_ = 8;  // Smooth problems seldom have that many.
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_KINK_H_

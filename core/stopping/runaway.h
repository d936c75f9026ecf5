#ifndef THALWEG_CORE_STOPPING_RUNAWAY_H_
#define THALWEG_CORE_STOPPING_RUNAWAY_H_

#include <cstdint>

#include "core/oracles/oracles.h"
#include "core/runtime/halt.h"
#include "core/stopping/claimant.h"
#include "core/units/units.h"

namespace thalweg::core {

// Notices a function that only levels off as x goes to infinity, such as exp(-x). Its gradient
// would underflow in the end, and the point would pass for a minimizer.
//
// The run is cut into legs that double in length. On the way to a minimizer they get shorter. If x
// keeps its pace while the gains vanish, a look far ahead settles whether f ever rises again.
class Runaway {
 public:
  // All three outlive it, and the traits may change.
  Runaway(const Problem& problem, const Units& units, const Claimant::Traits& traits)
      : problem_(problem), units_(units), traits_(traits) {}

  // Call with the start, and with each iterate.
  Task<Outcome> Review(Oracles& oracles, const Sample& current, std::int64_t iteration);

  void Visit(Archive& archive);

 private:
  Task<bool> NeverRises(Oracles& oracles, const Sample& current, const Vector& leg) const;

  const Problem& problem_;
  const Units& units_;
  const Claimant::Traits& traits_;

  double first_objective_ = kNaN;

  // Where the current leg began, and the one before it.
  Vector origin_;
  double objective_ = kNaN;
  Vector last_leg_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_RUNAWAY_H_

// Decides what `converged` means. docs/methods.md explains that to users.

#ifndef THALWEG_CORE_STOPPING_JUDGE_H_
#define THALWEG_CORE_STOPPING_JUDGE_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "core/stopping/assessment.h"
#include "core/stopping/error_bounds.h"

namespace thalweg::core {

struct Verdict {
  Outcome halt{};
  std::span<const Sample> probes{};  // that it took, and from which the method may learn
  std::optional<Sample> better{};    // a clearly lower point, from which the solve must go on
};

// Says whether a point has converged. A solve has one, which suits the kind of proof that its
// method and its problem allow.
class Judge {
 public:
  // All of these outlive it.
  static std::unique_ptr<Judge> For(const Problem& problem, const Units& units,
                                    const Claimant::Traits& traits, const ErrorBounds& bounds,
                                    double tolerance);
  virtual ~Judge() = default;

  // For the start and each iterate, after Measure(). It is cheap unless the point is near.
  virtual Task<Verdict> Review(Oracles& oracles, Iterate& current, std::int64_t iteration) = 0;

  // For a point from which the method can go no further. This spares no call.
  virtual Task<Verdict> Reconsider(Oracles& oracles, Iterate& point) = 0;

  // The rest is for a judge that gathers evidence of its own.

  // Sets the certificate of a point that has just been evaluated, unless the method has.
  virtual Task<Outcome> Measure(Oracles& /*oracles*/, Iterate& /*point*/) { co_return {}; }

  // After that, a feasible move downhill from the point, about as long as x.
  virtual Vector Downhill(const Iterate& /*point*/) const { return {}; }

  // Takes in the chord to a new iterate from the one before, or from the start's probe.
  virtual void Observe(Noise& /*noise*/, const Sample& /*before*/, const Sample& /*current*/) {}

  // Of the point that it has weighed last.
  virtual Assessment assessment() const { return {}; }

  virtual void Visit(Archive& /*archive*/) {}
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_JUDGE_H_

// How many probes the test of convergence spends on a point.

#ifndef THALWEG_CORE_STOPPING_INVESTIGATION_H_
#define THALWEG_CORE_STOPPING_INVESTIGATION_H_

#include <cstddef>
#include <cstdint>

#include "core/oracles/oracles.h"
#include "core/stopping/assessment.h"

namespace thalweg::core {

// A solve that has gone less far has learned nothing from its steps, so every direction is probed.
inline constexpr double kWarmTravel = 1e-2;

// Has the Evidence about a point, and can add to it.
class Witness {
 public:
  virtual ~Witness() = default;

  virtual const Evidence& evidence() const = 0;

  // Adds a chord in this direction, in which every variable is divided by its size. False if
  // there is nothing to learn there, or no finite answer.
  virtual Task<bool> Explore(Oracles& oracles, Vector direction) = 0;

  // Comes before Untried(). Gives a direction that moves every variable, and that no symmetry of
  // the problem shares.
  virtual Vector BeginSearch() = 0;

  // The part of a direction that a symmetry has kept the solve from trying. The curvature there is
  // independent of the rest.
  virtual Vector Untried(Vector direction) const = 0;
};

enum class Effort : std::uint8_t {
  kConfirm,  // Probe only to confirm a pass.
  kExplore,  // Also where only the unexplored directions stand in the way.
  kExhaust,  // Also where the chords speak against it.
};

struct Inquiry {
  double tolerance = 0;
  std::size_t most_probes = 0;
  Effort effort = Effort::kConfirm;
  bool thorough = false;  // Otherwise it stops at the first probe that brings no surprise.
};

// Assesses the evidence, and adds probes to it for as long as they may change the verdict.
Task<Assessment> Investigate(Oracles& oracles, Witness& witness, Inquiry inquiry);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_INVESTIGATION_H_

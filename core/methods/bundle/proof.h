// What the cuts prove about a point. docs/methods.md explains it to users.

#ifndef THALWEG_CORE_METHODS_BUNDLE_PROOF_H_
#define THALWEG_CORE_METHODS_BUNDLE_PROOF_H_

#include <vector>

#include "core/methods/bundle/master.h"

namespace thalweg::core {

struct Proof {
  // The most that a convex f can gain while no variable moves by more than its size.
  double gap = kInfinity;
  // What that may be, and what it may be once the method can go no further.
  double allowed = 0;
  double allowed_at_last = 0;
  // Whether every variable's slope has cancelled. The gap misses one whose size is far too small.
  bool is_level = false;
  // The cut that shows how much f varies, from which the gap takes its scale.
  Index steepest = 0;
};

// `noise` is that of the objective at the centre.
Proof Prove(const Cuts& cuts, const Aggregate& aggregate, const Sample& centre, const Vector& sizes,
            double tolerance, double noise);

// The cuts in use that were taken far from the centre, heaviest first.
std::vector<Index> DistantCuts(const Cuts& cuts, const Vector& centre, const Vector& sizes);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_BUNDLE_PROOF_H_

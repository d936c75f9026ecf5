#ifndef THALWEG_CORE_PROBLEM_H_
#define THALWEG_CORE_PROBLEM_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <set>

#include "absl/status/status.h"
#include "core/models/objective.h"
#include "core/penalties/penalty.h"
#include "core/sets/set.h"
#include "core/vector.h"

namespace thalweg::core {

// The protocol's Oracle gives the contract of each.
enum class Oracle : std::uint8_t {
  kValueAndGradient = 1,
  kProjection,
  kLinearMinimization,
  kProx,
  kPenaltyValue,
};

struct Constants {
  std::optional<double> smoothness;        // |grad f(x) - grad f(y)| <= smoothness * |x - y|
  std::optional<double> strong_convexity;  // f - strong_convexity * |x|^2 / 2 is convex
};

// Minimize f + h over a set. Each part is built in, or has oracles in `remote`, or is absent.
struct Problem {
  Vector x0;
  std::shared_ptr<const Objective> objective;
  std::shared_ptr<const Set> set;
  std::shared_ptr<const Penalty> penalty;
  std::set<Oracle> remote;
  Constants constants;

  bool IsRemote(Oracle oracle) const { return remote.contains(oracle); }
  bool HasSet() const { return CanProject() || CanMinimizeLinear(); }
  bool HasPenalty() const { return penalty || IsRemote(Oracle::kProx); }
  bool IsSmooth() const { return !HasSet() && !HasPenalty(); }

  bool CanProject() const { return set || IsRemote(Oracle::kProjection); }
  bool CanMinimizeLinear() const {
    return (set && set->IsBounded()) || IsRemote(Oracle::kLinearMinimization);
  }

  // In what follows, "the prox" is that of the penalty and the set together. For a set alone it
  // is the projection, and with neither it is the identity.
  bool HasProx() const { return CanProject() || !HasSet(); }
  bool HasBuiltInProx() const {
    return HasProx() && !IsRemote(Oracle::kProjection) && !IsRemote(Oracle::kProx);
  }
};

absl::Status Validate(const Problem& problem);

// Validate() includes this. It stands alone so that x0 can be checked before anything is built
// for its length.
absl::Status ValidateStart(const Vector& x0);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_PROBLEM_H_

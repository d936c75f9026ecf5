#ifndef THALWEG_CORE_UNITS_UNITS_H_
#define THALWEG_CORE_UNITS_UNITS_H_

#include <cstdint>

#include "core/point/sample.h"
#include "core/problem/problem.h"
#include "core/runtime/checkpoint.h"
#include "core/units/metric.h"

namespace thalweg::core {

// How large each variable is. Steps, the convergence test and the audit all ask here, so that ohms
// beside farads solve like numbers near 1.
//
// A variable has a unit and a size. Its unit says how far it must move to matter to f, compared
// with the others, and shapes the steps. Its size is what the tolerance is a share of.
class Units {
 public:
  // Takes `x_scale`, or else makes a guess from the request.
  explicit Units(const Problem& problem);

  // Completes the guess with the first evaluation.
  void Start(const Sample& start);

  // Puts those that an earlier solve has found in the place of the guess.
  void Inherit(const Vector& units);

  // Takes in a new iterate.
  void Follow(const Vector& x);

  // Takes in the curvature between two points, for Revise().
  void Observe(const Sample& from, const Sample& to);

  // Corrects the units if the observed curvature shows them to be far off, and says if it did.
  bool Revise();

  // Drops what has been observed, which describes a place that the solve has left.
  void Forget();

  // Powers of two, and all 1 if the problem is well scaled as it stands.
  const Vector& each() const { return units_; }

  // The norm with these units, or the Euclidean one if the prox is known in no other.
  const Metric& metric() const { return metric_; }

  // `x_scale` if that is given. Otherwise |x|, with a floor for an entry near 0.
  Vector Sizes(const Vector& x) const;

  // The same, but those above 1 are brought toward 1. A large x may be small structure far from the
  // origin, so the solve aims at these for as long as it makes progress.
  Vector FineSizes(const Vector& x) const;

  // The same as Sizes(), but an entry at 0 has at least its typical one, so that f can respond.
  Vector ProbingSizes(const Vector& x) const;

  void Visit(Archive& archive);

 private:
  void Adopt(Vector units);

  const Problem& problem_;

  Vector units_;
  Metric metric_;
  Vector peaks_;  // the largest |x| so far

  // Sums over the observed chords of the squares of each entry, over the chord's step times change.
  Vector steps_;
  Vector changes_;
  std::int64_t chords_ = 0;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_UNITS_UNITS_H_

#ifndef THALWEG_CORE_STOPPING_CURVATURE_GAUGE_H_
#define THALWEG_CORE_STOPPING_CURVATURE_GAUGE_H_

#include <cstdint>

#include "core/checkpoint.h"
#include "core/sample.h"

namespace thalweg::core {

// Estimates how flat f is around the iterate, from chords to earlier points.
//
// The chord to the previous iterate sees the most local curvature. Those to older iterates lie
// along the directions in which the method was slow, which are the flat ones. The chord to the
// start keeps a kink, across which any short chord is steep, from passing for a minimum.
class CurvatureGauge {
 public:
  void Start(const Sample& start);

  // Measures anew at the iterate of this number. `slope` is the norm of a subgradient there.
  void Observe(const Sample& current, double slope, std::int64_t iteration);

  // Adds the chord from the iterate to a point near it.
  void ObserveProbe(const Sample& current, const Sample& probe);

  const Sample& start() const { return start_; }

  // The least curvature along the chords, or 0 if there is none yet.
  double flattest() const { return flattest_ < kInfinity ? flattest_ : 0; }

  // |change of gradient| / |change of x| along the latest chord.
  double stiffness() const { return stiffness_; }

  void Visit(Archive& archive);

 private:
  Sample start_;
  Sample older_;  // the iterates whose numbers are the last two powers of two
  Sample newer_;
  Sample previous_;
  double flattest_ = kInfinity;
  double stiffness_ = 0;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_CURVATURE_GAUGE_H_

#ifndef THALWEG_CORE_ORACLES_RECENT_SAMPLES_H_
#define THALWEG_CORE_ORACLES_RECENT_SAMPLES_H_

#include <vector>

#include "core/point/sample.h"

namespace thalweg::core {

// The latest evaluations, so that no point is asked twice.
//
// Points recur when long trial steps are clipped to one corner, and when rounding makes a method
// cycle. Either is rare with many variables, where remembering costs the most, so fewer are kept.
class RecentSamples {
 public:
  // Fills in `at` if its x is known.
  bool Recall(Sample& at);

  // False if the point was known already. Newer finite differences replace the old.
  bool Remember(const Sample& at);

  // The latest sample in the domain other than the newest one, or null.
  const Sample* Previous() const;

  void Visit(Archive& archive) { archive.Field("samples", samples_); }

 private:
  bool BringToFront(const Vector& x);

  std::vector<Sample> samples_;  // most recently used first
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_RECENT_SAMPLES_H_

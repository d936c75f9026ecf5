#ifndef THALWEG_CORE_STOPPING_CLAIMANT_H_
#define THALWEG_CORE_STOPPING_CLAIMANT_H_

#include <cstdint>

#include "core/oracles/audit.h"
#include "core/point/sample.h"

namespace thalweg::core {

// The side of a method that its iterates are judged by: how it behaves, and what it can prove.
class Claimant {
 public:
  // How the objective behaves from step to step, which shows what a stall looks like.
  enum class Course : std::uint8_t {
    kDescends,  // It never rises by more than noise.
    kRipples,   // It may rise for a while.
    kWanders,   // Long runs without a gain are normal.
  };

  struct Traits {
    Course course = Course::kRipples;
    // For how many steps its own theory lets it go without a gain.
    double lull = 0;
    bool certifies_by_gap = false;
    bool iterates_are_means = false;
    bool keeps_mean = false;
    // The guaranteed error is that of the best iterate and of Mean(), not of the latest iterate.
    bool guarantees_best = false;
    // It can prove an accuracy without being able to say ahead when.
    bool proves_as_it_goes = false;
    // LowerBound() holds only if a minimizer is within the declared distance.
    bool bounds_within_distance = false;
    // It has Measure(), and knows more about f than probes could learn.
    bool measures_itself = false;
    // It steps in the solve's units and learns the length of its steps, so it has Restart().
    bool adapts = false;
    // It can ask for a value before the gradient, and then needs no probe.
    bool glances = false;
    // What it learns of one problem can speed up the next.
    bool inherits = false;
    // It tells Oracles::Reserve() of all its large arrays, so their sizes need not be guessed.
    bool reserves = false;
    Audit::Premises premises{};
    std::int64_t default_iterations = 100'000;
  };

  virtual ~Claimant() = default;

  virtual Traits traits() const = 0;

  // After this many iterations. For iterations still to come, it must not grow with their number.
  virtual Guarantee Guaranteed(std::int64_t /*iterations*/) const { return {}; }

  // On the minimum, if f is convex.
  virtual double LowerBound() const { return -kInfinity; }
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_CLAIMANT_H_

// Armijo's test, made to work down to the precision of the gradient.

#ifndef THALWEG_CORE_STEPS_SUFFICIENT_DECREASE_H_
#define THALWEG_CORE_STEPS_SUFFICIENT_DECREASE_H_

#include "core/oracles/noise.h"
#include "core/point/sample.h"
#include "core/runtime/halt.h"

namespace thalweg::core {

// Judges the trial points of a backtracking search. Along the move d from x,
//
//   change of f + h  =  excess - gain,
//   gain    =  -<gradient, d> - (change of h)           what the linearization promises
//   excess  =  f(x + d) - f(x) - <gradient, d>          what curvature takes back
//
// and a trial passes if excess <= (1 - 1e-4) * gain. Near a minimum the values are mostly rounding
// while the gradients still have half their digits. So where values and gradients agree to within
// the noise, the excess is taken from the gradients, by the trapezoid rule, as it is where there
// are no values. The idea is that of the approximate Wolfe conditions: W. Hager and H. Zhang, SIAM
// J. Optimization 16 (2005).
class SufficientDecrease {
 public:
  struct Verdict {
    bool accepted = false;
    double overshoot = kInfinity;  // excess / gain; one half at the minimum of a parabola
    double gain = 0;
    double turn = kNaN;  // the change of slope over the gain; 1 at a minimum along the move
    double shrink = 0;   // the factor on the step for the next trial
    Outcome halt{};      // set if shrinking cannot help
  };

  // Call before the first trial from each new point.
  void BeginSearch(int max_trials = 60);

  // `least_gain` is a lower bound on the gain that the method knows without cancellation.
  Verdict Judge(Noise& noise, const Sample& from, const Sample& trial, double least_gain);

  // Whether the search has had all of its trials.
  bool exhausted() const { return trials_ >= max_trials_; }

 private:
  // A trial that the values reject although the gradients at both ends say that f + h fell.
  struct Conflict {
    double gain = 0;
    double mismatch = 0;  // between the two measures of the excess
    double rise = 0;      // of f + h
    int count = 0;        // such trials in a row
  };

  Verdict Weigh(Noise& noise, const Sample& from, const Sample& trial, double least_gain);
  Verdict WeighConflict(Noise& noise, const Sample& from, const Sample& trial, Verdict verdict,
                        double mismatch);
  Halt DescribeConflict() const;

  // Of the current search.
  int trials_ = 0;
  int max_trials_ = 0;
  bool left_domain_ = false;
  Conflict conflict_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STEPS_SUFFICIENT_DECREASE_H_

#ifndef THALWEG_CORE_STEPS_LINE_SEARCH_H_
#define THALWEG_CORE_STEPS_LINE_SEARCH_H_

#include "core/steps/step_rule.h"
#include "core/steps/sufficient_decrease.h"

namespace thalweg::core {

// Picks the steps to try along a path from the iterate: a segment, or the arc prox(x - t g).
//
//   search.Begin(guess, longest);
//   do { evaluate the trial at search.step(); } while (search.Continue(noise, from, trial, gain));
//
// The conditions are stated for the move d to the trial, so they are the textbook ones on a line
// and still make sense where the path bends.
class LineSearch {
 public:
  explicit LineSearch(const SearchedStep& rule) : rule_(rule) {}

  // The rule's own initial step, if it has one, replaces `guess`.
  void Begin(double guess, double longest);

  double step() const { return step_; }

  // False once the trial is accepted, or the search has failed. See SufficientDecrease::Judge.
  bool Continue(Noise& noise, const Sample& from, const Sample& trial, double least_gain);

  const Outcome& failure() const { return failure_; }

 private:
  using Verdict = SufficientDecrease::Verdict;

  // For a trial that lowers the objective enough: negative if it is too short, positive if too
  // long.
  int Compare(const Verdict& verdict) const;
  double NextStep(const Verdict& verdict) const;

  SearchedStep rule_;
  SufficientDecrease decrease_;

  // Of the current search.
  double step_ = 0;
  double longest_ = 0;
  double low_ = 0;   // known to be too short
  double high_ = 0;  // known to be too long
  double previous_step_ = 0;
  Verdict previous_;
  int trials_ = 0;
  Outcome failure_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STEPS_LINE_SEARCH_H_

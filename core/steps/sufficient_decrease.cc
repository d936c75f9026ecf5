#include "core/steps/sufficient_decrease.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

constexpr double kRequiredShare = 1e-4;

// After this many conflicts the step has shrunk over a hundredfold, which no bump in f survives.
constexpr int kConclusiveConflicts = 4;

// The best fraction of a step whose excess grows as fraction^power. The slope at the far end gives
// the power: 2 for a parabola, more toward a wall, and near 1 once f has turned and gone straight.
double Interpolate(double overshoot, double power) {
  power = power > 1.5 ? power : 1.5;
  const double fraction = std::pow(power * overshoot, -1 / (power - 1));
  return fraction > 0.01 ? fraction : 0.01;
}

}  // namespace

void SufficientDecrease::BeginSearch(int max_trials) {
  trials_ = 0;
  max_trials_ = max_trials;
  left_domain_ = false;
  conflict_ = {};
}

SufficientDecrease::Verdict SufficientDecrease::Judge(Noise& noise, const Sample& from,
                                                      const Sample& trial, double least_gain) {
  ++trials_;
  if (!trial.InDomain()) {
    left_domain_ = true;
    return {.shrink = trials_ <= 3 ? 0.3 : 0.1,
            .halt = exhausted() ? NoFiniteValueAhead() : Outcome()};
  }
  if (trial.x == from.x && left_domain_) return {.halt = NoFiniteValueAhead()};
  if (trial.x == from.x) return {.halt = conflict_.count >= 2 ? DescribeConflict() : NoMoveLeft()};
  Verdict verdict = Weigh(noise, from, trial, least_gain);
  if (exhausted() && !verdict.accepted) {
    verdict.halt = {StopReason::kStalled, "no step, however short, lowers the objective"};
  }
  return verdict;
}

SufficientDecrease::Verdict SufficientDecrease::Weigh(Noise& noise, const Sample& from,
                                                      const Sample& trial, double least_gain) {
  const double slope = from.gradient.dot(trial.x - from.x);
  // Along a face the gradient's large normal part cancels, up to the rounding of x.
  const double rounding =
      Noise::kRoundings * kEpsilon *
      (from.gradient.cwiseAbs().dot(from.x.cwiseAbs()) + std::abs(from.penalty));
  const double gain = std::max(least_gain, -slope - (trial.penalty - from.penalty) - rounding);
  if (!(gain > 0)) return {.shrink = 0.5};

  const double by_values = trial.value - from.value - slope;
  const double by_gradients = (trial.gradient - from.gradient).dot(trial.x - from.x) / 2;
  const double mismatch = std::abs(by_values - by_gradients);
  const bool values_count = mismatch > noise.InValues(from, trial);
  Verdict verdict{.overshoot = (values_count ? by_values : by_gradients) / gain,
                  .gain = gain,
                  .turn = 2 * by_gradients / gain};
  // Next to a barrier the gain is out of all proportion. A step that has not reached the minimum
  // along its line, and fell as convexity says it must, is then better than any shorter one.
  verdict.accepted = verdict.overshoot <= 1 - kRequiredShare ||
                     (verdict.overshoot <= verdict.turn && verdict.turn < 1);
  if (verdict.accepted) return verdict;
  if (verdict.turn < 1) return WeighConflict(noise, from, trial, verdict, mismatch);

  conflict_ = {};
  // A shorter step may be clipped to the same point, so only the first may shrink by little.
  verdict.shrink = std::min(Interpolate(verdict.overshoot, verdict.turn / verdict.overshoot),
                            trials_ == 1 ? 0.9 : 0.5);
  return verdict;
}

// As the step shrinks, the mismatch from a wrong gradient shrinks with the gain, and that from a
// bump faster still. Only noise stays, and if it is slight the gradients can go on alone.
SufficientDecrease::Verdict SufficientDecrease::WeighConflict(Noise& noise, const Sample& from,
                                                              const Sample& trial, Verdict verdict,
                                                              double mismatch) {
  verdict.shrink = 0.1;
  if (conflict_.count > 0) {
    if (verdict.gain > conflict_.gain / 5) return verdict;
    const bool stays = mismatch / verdict.gain > 3 * conflict_.mismatch / conflict_.gain;
    if (stays && noise.Excuse(std::max(mismatch, conflict_.mismatch), from, trial)) {
      verdict.accepted = true;
      verdict.overshoot = verdict.turn / 2;
      return verdict;
    }
  }
  conflict_ = {verdict.gain, mismatch, trial.Objective() - from.Objective(), conflict_.count + 1};
  if (conflict_.count >= kConclusiveConflicts) verdict.halt = DescribeConflict();
  return verdict;
}

Halt SufficientDecrease::DescribeConflict() const {
  return {StopReason::kStalled,
          absl::StrCat("a step that should lower the objective by ", conflict_.gain,
                       " changed it by ", conflict_.rise),
          Cause::kConflict};
}

}  // namespace thalweg::core

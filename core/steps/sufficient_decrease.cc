#include "core/steps/sufficient_decrease.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

constexpr double kRequiredShare = 1e-4;
constexpr int kMaxTrials = 60;

// After this many conflicts the step has shrunk a thousandfold, which no bump in f survives.
constexpr int kConclusiveConflicts = 4;

// The best fraction of a step whose excess grows as fraction^power. The slope at the far end gives
// the power: 2 for a parabola, more toward a wall, and near 1 once f has turned and gone straight.
double Interpolate(double overshoot, double power) {
  power = power > 1.5 ? power : 1.5;
  const double fraction = std::pow(power * overshoot, -1 / (power - 1));
  return fraction > 0.01 ? fraction : 0.01;
}

}  // namespace

void SufficientDecrease::BeginSearch() {
  trials_ = 0;
  conflict_ = {};
}

SufficientDecrease::Verdict SufficientDecrease::Judge(const Sample& from, const Sample& trial,
                                                      double least_gain) {
  ++trials_;
  if (!trial.InDomain()) {
    Verdict verdict = Reject(kInfinity, trials_ <= 3 ? 0.3 : 0.1);
    if (verdict.halt) verdict.halt = NoFiniteValueAhead();
    return verdict;
  }
  if (trial.x == from.x) return {.halt = conflict_.count >= 2 ? Disagreement() : NoMoveLeft()};

  largest_value_ = std::max(largest_value_, std::abs(from.value));
  const double noise = std::max(RoundingNoise(from, trial), learned_noise_);
  const double slope = from.gradient.dot(trial.x - from.x);
  // Along a face the gradient's large normal part cancels, up to the rounding of x.
  const double rounding =
      16 * kEpsilon * (from.gradient.cwiseAbs().dot(from.x.cwiseAbs()) + std::abs(from.penalty));
  const double gain = std::max(least_gain, -slope - (trial.penalty - from.penalty) - rounding);
  if (!(gain > 0)) return Reject(kInfinity, 0.5);

  const double by_values = trial.value - from.value - slope;
  const double by_gradients = (trial.gradient - from.gradient).dot(trial.x - from.x) / 2;
  const double mismatch = std::abs(by_values - by_gradients);
  const double overshoot = (mismatch <= noise ? by_gradients : by_values) / gain;
  if (overshoot <= 1 - kRequiredShare) {
    return {.accepted = true, .overshoot = overshoot, .halt = std::nullopt};
  }
  if (!(2 * by_gradients < gain)) {
    conflict_ = {};
    // A shorter step may be clipped to the same point, so only the first may shrink by little.
    const double shrink = Interpolate(overshoot, 2 * by_gradients / (overshoot * gain));
    return Reject(overshoot, std::min(shrink, trials_ == 1 ? 0.9 : 0.5));
  }

  // As the step shrinks, the mismatch from a wrong gradient shrinks with the gain, and that from
  // a bump faster still. Only noise stays, and if it is slight the gradients can go on alone.
  if (conflict_.count > 0 && gain > conflict_.gain / 2) return Reject(overshoot, 0.1);
  const bool stays =
      conflict_.count > 0 && mismatch / gain > 3 * conflict_.mismatch / conflict_.gain;
  if (stays) {
    const double terms = std::abs(ChordCurvature(from, trial)) * from.x.squaredNorm();
    if (mismatch <= 1e-5 * largest_value_ + 1e-12 * terms) {
      learned_noise_ = 4 * std::max(mismatch, conflict_.mismatch);
      return {.accepted = true, .overshoot = by_gradients / gain, .halt = std::nullopt};
    }
  }
  conflict_ = {gain, mismatch, trial.Objective() - from.Objective(), conflict_.count + 1};
  if (conflict_.count >= kConclusiveConflicts) return {.halt = Disagreement()};
  return Reject(overshoot, 0.1);
}

SufficientDecrease::Verdict SufficientDecrease::Reject(double overshoot, double shrink) {
  Verdict verdict{.overshoot = overshoot, .shrink = shrink, .halt = std::nullopt};
  if (trials_ >= kMaxTrials) {
    verdict.halt = {StopReason::kStalled, "no step, however short, lowers the objective"};
  }
  return verdict;
}

Halt SufficientDecrease::Disagreement() const {
  return {StopReason::kStalled,
          absl::StrCat("the gradient and the values disagree: by the gradient a step should lower "
                       "the objective by ",
                       conflict_.gain, ", but the objective changed by ", conflict_.rise,
                       "; check the gradient's sign and scale, and the values for noise")};
}

void SufficientDecrease::Visit(Archive& archive) {
  archive.Field("learned_noise", learned_noise_);
  archive.Field("largest_value", largest_value_);
}

}  // namespace thalweg::core

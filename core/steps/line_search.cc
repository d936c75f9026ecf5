#include "core/steps/line_search.h"

#include <algorithm>
#include <cmath>

namespace thalweg::core {

namespace {

using Kind = SearchedStep::Kind;

constexpr double kExactSlope = 1e-9;  // of the initial slope

// Past this, rounding is what keeps the finer conditions from being met, and any decrease will do.
constexpr int kPatience = 25;

}  // namespace

void LineSearch::Begin(double guess, double longest) {
  decrease_.BeginSearch();
  longest_ = longest;
  step_ = std::min(rule_.initial.value_or(guess), longest);
  low_ = previous_step_ = 0;
  high_ = kInfinity;
  previous_ = {};
  previous_.turn = 0;
  trials_ = 0;
  failure_.reset();
}

bool LineSearch::Continue(Noise& noise, const Sample& from, const Sample& trial,
                          double least_gain) {
  const Verdict verdict = decrease_.Judge(noise, from, trial, least_gain);
  failure_ = verdict.halt;
  if (failure_) return false;

  int side = 1;
  if (verdict.overshoot <= 1 - rule_.decrease) {
    side = Compare(verdict);
    // A step at the end of the path, or where a longer one lands on the same point, is not short.
    const bool at_end = step_ >= longest_ || verdict.gain == previous_.gain;
    if (side == 0 || (side < 0 && at_end) || trials_ >= kPatience) return false;
  }
  (side < 0 ? low_ : high_) = step_;
  const double next = ++trials_ >= kPatience && low_ > 0 && low_ < high_ ? low_ : NextStep(verdict);
  previous_step_ = std::exchange(step_, next);
  previous_ = verdict;
  return true;
}

int LineSearch::Compare(const Verdict& verdict) const {
  const auto outside = [&](double allowed) {
    return std::abs(verdict.turn - 1) <= allowed ? 0 : (verdict.turn < 1 ? -1 : 1);
  };
  switch (rule_.kind) {
    case Kind::kGoldstein:
      return verdict.overshoot < rule_.decrease ? -1 : 0;
    case Kind::kWolfe:
      return outside(rule_.curvature);
    case Kind::kExact:
      return outside(kExactSlope);
    default:
      return 0;
  }
}

double LineSearch::NextStep(const Verdict& verdict) const {
  if (rule_.kind == Kind::kArmijo) return step_ * rule_.shrink;
  if (rule_.kind == Kind::kInterpolating) {
    return step_ * (verdict.accepted ? rule_.shrink : verdict.shrink);
  }
  if (!(low_ < high_)) return step_ / 2;
  if (rule_.kind != Kind::kGoldstein) {
    // The secant on the slope, which for a quadratic is exact at once.
    const double secant =
        step_ + (1 - verdict.turn) * (step_ - previous_step_) / (verdict.turn - previous_.turn);
    if (secant > low_ && secant < high_) return std::min(secant, longest_);
  }
  return high_ < kInfinity ? (low_ + high_) / 2 : std::min(2 * step_, longest_);
}

}  // namespace thalweg::core

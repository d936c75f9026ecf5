#include "core/steps/subgradient_schedule.h"

#include <algorithm>
#include <cmath>

#include "core/runtime/refusal.h"

namespace thalweg::core {

absl::StatusOr<SubgradientSchedule> SubgradientSchedule::Make(absl::string_view method,
                                                              const Setup& setup, Geometry geometry,
                                                              double horizon) {
  const Constants& constants = setup.problem.constants;
  SubgradientSchedule schedule;
  schedule.geometry_ = geometry;
  schedule.lipschitz_ = constants.lipschitz;
  schedule.strong_convexity_ = constants.strong_convexity.value_or(0);
  schedule.bounded_ = !setup.problem.HasPenalty();

  const bool by_default = setup.Has<DefaultStep>();
  const bool can_double = setup.accuracy && geometry.divergence && !geometry.stochastic;
  if (const auto* scheduled = std::get_if<ScheduledStep>(&setup.step)) {
    schedule.rule_ = Rule::kScheduled;
    schedule.scheduled_ = *scheduled;
  } else if (by_default && schedule.strong_convexity_ > 0 && geometry.euclidean) {
    schedule.rule_ = Rule::kStronglyConvex;
  } else if (by_default && constants.lipschitz && geometry.divergence) {
    const double ratio = *constants.lipschitz / setup.accuracy.value_or(1);
    const double steps =
        setup.accuracy ? std::ceil(2 * *geometry.divergence * ratio * ratio) : horizon;
    schedule.rule_ = Rule::kScheduled;
    schedule.scheduled_ = {std::sqrt(2 * *geometry.divergence / std::max(steps, 1.0)) /
                           *constants.lipschitz};
  } else if (can_double && (by_default || setup.Has<DoublingStep>())) {
    schedule.rule_ = Rule::kDoubling;
    schedule.accuracy_ = setup.accuracy.value_or(0);
    schedule.guess_ = schedule.accuracy_ / std::sqrt(2 * geometry.divergence.value_or(0));
  } else if (!by_default && !setup.Has<AdaptiveStep>()) {
    return UnsupportedStep(
        method, geometry.stochastic ? "adaptive, a constant, harmonic or inverse-sqrt"
                                    : "adaptive, a constant, harmonic, inverse-sqrt, or doubling "
                                      "with an accuracy and a distance");
  }
  return schedule;
}

void SubgradientSchedule::Start(const Vector& x) {
  anchor_ = x;
  reach_ = geometry_.euclidean ? NaturalLength(x) / 100
                               : std::sqrt(2 * geometry_.divergence.value_or(1));
}

double SubgradientSchedule::Next(const Vector& x, double norm) {
  ++steps_;
  double step = 0;
  switch (rule_) {
    case Rule::kScheduled:
      weight_ = step = scheduled_.At(steps_);
      break;
    case Rule::kStronglyConvex:
      weight_ = static_cast<double>(steps_);
      step = 2 / (strong_convexity_ * (weight_ + 1));
      break;
    case Rule::kDoubling:
      while (norm > guess_) guess_ = std::max(2 * guess_, std::numeric_limits<double>::min());
      weight_ = step = accuracy_ / guess_ / guess_;
      break;
    case Rule::kAdaptive:
      step = NextAdaptive(x, norm);
      weight_ = static_cast<double>(steps_ - epoch_start_);
      break;
  }
  total_weight_ += weight_;
  const double move = step * lipschitz_.value_or(norm);
  waste_ += move * move / 2;
  return step;
}

double SubgradientSchedule::NextAdaptive(const Vector& x, double norm) {
  if (!geometry_.euclidean) {
    norms_ = std::hypot(norms_, norm);
    return norms_ > 0 ? reach_ / norms_ : reach_;
  }
  // A set absorbs the part of a gradient that pushes against it. That part must not slow the steps
  // down, so norms are scaled by the share that has moved x so far.
  if (norms_ > 0) {
    moves_ = std::hypot(moves_, Norm(x - previous_) / step_);
    share_moved_ = std::clamp(moves_ / norms_, 0.01, 100.0);
  }
  previous_ = x;

  // Starting afresh lets the step follow the distance that is left. Where f grows sharply, as a
  // sum or a maximum of linear pieces does, the rate then becomes far better than 1 / sqrt(k).
  if (!geometry_.stochastic && steps_ - epoch_start_ > 30 + epoch_start_ / 16) {
    epoch_start_ = steps_ - 1;
    anchor_ = x;
    reach_ = std::max(reach_ / 4, 4 * kEpsilon * NaturalLength(x));
    total_weight_ = norms_ = moves_ = 0;
  }
  reach_ = std::max(reach_, Norm(x - anchor_));
  norms_ = std::hypot(norms_, norm);
  step_ = norms_ > 0 ? reach_ / (norms_ * share_moved_) : reach_;
  return step_;
}

double SubgradientSchedule::ErrorBound(std::int64_t steps) const {
  if (!bounded_ || steps == 0) return kNaN;
  const auto count = static_cast<double>(steps);
  const double lipschitz = lipschitz_.value_or(kNaN);
  const double divergence = geometry_.divergence.value_or(kNaN);
  if (rule_ == Rule::kStronglyConvex) {
    return 2 * lipschitz * lipschitz / (strong_convexity_ * (count + 1));
  }
  if (rule_ == Rule::kScheduled && scheduled_.decay == 0 && lipschitz_) {
    return divergence / (count * scheduled_.scale) + scheduled_.scale * lipschitz * lipschitz / 2;
  }
  return BoundsAsItGoes() && steps == steps_ ? (divergence + waste_) / total_weight_ : kNaN;
}

bool SubgradientSchedule::BoundsAsItGoes() const {
  return bounded_ && geometry_.divergence && (lipschitz_ || !geometry_.stochastic) &&
         (rule_ == Rule::kScheduled || rule_ == Rule::kDoubling);
}

void SubgradientSchedule::Visit(Archive& archive) {
  archive.Field("steps", steps_);
  archive.Field("total_weight", total_weight_);
  archive.Field("waste", waste_);
  archive.Field("guess", guess_);
  archive.Field("anchor", anchor_);
  archive.Field("reach", reach_);
  archive.Field("norms", norms_);
  archive.Field("moves", moves_);
  archive.Field("share_moved", share_moved_);
  archive.Field("previous", previous_);
  archive.Field("step", step_);
  archive.Field("epoch_start", epoch_start_);
}

}  // namespace thalweg::core

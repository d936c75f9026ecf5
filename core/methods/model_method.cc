#include "core/methods/model_method.h"

#include <algorithm>
#include <cmath>

#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

// A trial that overshoots by less than this is close enough to describe f near the iterate.
constexpr double kInformativeOvershoot = 10;

}  // namespace

void ModelMethod::Start(const Iterate& start, const Sample& probe) {
  model_.Reset(start.x.size(), 1 / FirstStep(start, probe));
  if (probe.InDomain() && ChordCurvature(start, probe) > 0) Learn(start, probe, 0);
}

void ModelMethod::NoteFlatDirection(const Iterate& current, const Sample& probe) {
  if (ChordCurvature(current, probe) > 0) Learn(current, probe, 0);
}

Task<Outcome> ModelMethod::Step(Oracles& oracles, Iterate& current) {
  co_await Prepare(oracles, current);
  decrease_.BeginSearch();
  double least_gain = 0;
  double fraction = 0;  // 0 calls for a new proposal
  for (bool first = true;; first = false) {
    while (fraction == 0) {
      least_gain = co_await Propose(oracles, current, model_, proposal_);
      const double distance = least_gain > 0 ? Norm(proposal_ - current.x) : 0;
      if (distance > 0 && std::isfinite(distance)) {
        fraction = std::min(1.0, LongestMove(current.x) / distance);
      } else if (model_.empty()) {
        co_return NoMoveLeft();
      } else {
        model_.Forget();
      }
    }
    PointAlong(current.x, proposal_, fraction, trial_.x);
    co_await Query(oracles, trial_);

    const auto verdict = decrease_.Judge(current, trial_, fraction * least_gain);
    if (verdict.halt) co_return verdict.halt;
    if (verdict.accepted) break;
    if (first && verdict.overshoot < kInformativeOvershoot && ChordCurvature(current, trial_) > 0) {
      // The corrected model can turn, where backtracking could only shorten.
      Learn(current, trial_, fraction * least_gain);
      fraction = 0;
    } else {
      fraction *= verdict.shrink;
    }
  }
  Learn(current, trial_, fraction * least_gain);
  current.MoveTo(trial_);
  Accepted(current, fraction);
  co_return std::nullopt;
}

void ModelMethod::Learn(const Sample& from, const Sample& to, double gain) {
  step_ = to.x - from.x;
  change_ = to.gradient - from.gradient;
  if (Norm(change_) <= kEpsilon * Norm(to.gradient)) change_.setZero();
  // Where f is not curved upward, settle for a model whose step would have been five times as long.
  const double length = Norm(step_);
  model_.Update(step_, change_, gain / length / length / 5);
}

void ModelMethod::Visit(Archive& archive) {
  archive.Field("model", model_);
  archive.Field("decrease", decrease_);
}

}  // namespace thalweg::core

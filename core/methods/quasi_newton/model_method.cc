#include "core/methods/quasi_newton/model_method.h"

#include <algorithm>
#include <cmath>

#include "core/point/chord.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

// A trial that overshoots by less than this is close enough to describe f near the iterate.
constexpr double kInformativeOvershoot = 10;

// After so many steps in a row that took their first trial, the next is likely to as well.
constexpr int kCalmSteps = 2;

// Along a step shorter than this share of x, the error of a forward difference at one end would
// pass for curvature.
constexpr double kShortForRough = 1e-4;

// A model that rounding has ruined can promise a gain in a direction in which even the tangent
// rises. An inexact projection does that too, but only slightly.
bool LeadsUphill(const Sample& from, const Sample& trial) {
  const double rise = from.gradient.dot(trial.x - from.x) + (trial.penalty - from.penalty);
  const double terms =
      from.gradient.cwiseAbs().dot(from.x.cwiseAbs().cwiseMax(trial.x.cwiseAbs())) +
      std::abs(from.penalty);
  return std::isfinite(rise) && rise > 1e-7 * terms;
}

// The gradients at the ends of a step give the mean curvature along it. With the values they fix a
// cubic, and this is its curvature at the far end as a share of that mean. It matters where f
// flattens toward its minimum, so that the mean would keep every step too short.
double ShareOfCurvatureAtEnd(const Sample& from, const Sample& to) {
  const double mean = (to.gradient - from.gradient).dot(to.x - from.x);
  const double drop = 6 * TrapezoidMiss(from, to);
  const bool clear = mean > 0 && drop > 0.05 * mean && drop > 1e3 * RoundingNoise(from, to) &&
                     from.gradient_error == 0;
  return clear ? std::max(1 - drop / mean, 0.3) : 1;
}

}  // namespace

void ModelMethod::Start(const Iterate& start, const Sample& probe) { Restart(start, probe); }

void ModelMethod::Restart(const Iterate& current, const Sample& probe) {
  model_.Reset(current.x.size(), 1 / FirstStep(units_.each(), current, probe));
  AdoptUnits();
  if (probe.InDomain()) NoteProbe(current, probe);
}

void ModelMethod::Rescale(const Iterate& current, const Sample& earlier) {
  model_.empty() ? Restart(current, earlier) : AdoptUnits();
}

void ModelMethod::AdoptUnits() {
  model_.SetUnits(units_.each(),
                  metric_ != nullptr ? metric_->units() : Vector::Ones(units_.each().size()));
}

void ModelMethod::NoteProbe(const Iterate& current, const Sample& probe) {
  if (ChordCurvature(current, probe) > 0) Learn(current, probe, 0);
}

Task<Done> ModelMethod::Inherit(Oracles& /*oracles*/, const Iterate& /*start*/,
                                const Lessons& lessons) {
  model_.Recall(lessons.moves, lessons.changes);
  co_return Done{};
}

Task<Outcome> ModelMethod::Step(Oracles& oracles, Iterate& current) {
  co_await Prepare(oracles, current);
  const Vector& units = units_.each();
  decrease_.BeginSearch();
  double least_gain = 0;
  double fraction = 0;  // 0 calls for a new proposal
  for (bool first = true;; first = false) {
    while (fraction == 0) {
      least_gain = co_await Propose(oracles, current, model_, proposal_);
      const double distance =
          least_gain > 0 ? Norm((proposal_ - current.x).cwiseQuotient(units)) : 0;
      if (distance > 0 && std::isfinite(distance)) {
        fraction = std::min(1.0, LongestMove(current.x.cwiseQuotient(units)) / distance);
      } else if (model_.empty()) {
        co_return NoMoveLeft();
      } else {
        model_.Forget();
      }
    }
    PointAlong(current.x, proposal_, fraction, trial_.x);
    const double shrink = co_await Try(oracles, current, first);
    fraction *= shrink;
    if (shrink < 1) continue;
    if (!model_.empty() && LeadsUphill(current, trial_)) {
      model_.Forget();
      fraction = 0;
      continue;
    }

    const auto verdict = decrease_.Judge(oracles.noise(), current, trial_, fraction * least_gain);
    if (verdict.halt) co_return verdict.halt;
    if (!first) calm_ = -1;
    if (verdict.accepted) break;
    if (first && verdict.overshoot < kInformativeOvershoot && ChordCurvature(current, trial_) > 0) {
      // The corrected model can turn, where backtracking could only shorten.
      Learn(current, trial_, fraction * least_gain);
      fraction = 0;
    } else {
      fraction *= verdict.shrink;
    }
  }
  Learn(current, trial_, fraction * least_gain, ShareOfCurvatureAtEnd(current, trial_));
  current.MoveTo(trial_);
  ++calm_;
  Accepted(current, fraction);
  co_return std::nullopt;
}

// Evaluates the trial. Where a refusal is likely and the value is cheap, that is asked first. If it
// clearly refuses the trial, the result is the factor on the step, and otherwise 1.
Task<double> ModelMethod::Try(Oracles& oracles, const Sample& current, bool first) {
  if (!traits().glances || !oracles.CanGlance() || (first && calm_ >= kCalmSteps)) {
    co_await Query(oracles, trial_);
    co_return 1;
  }
  co_await oracles.Ask(EvaluatePenalty(trial_), Glance(trial_));
  if (!trial_.InDomain()) co_return 1;
  const double gain =
      current.gradient.dot(current.x - trial_.x) + (current.penalty - trial_.penalty);
  const double rise = trial_.Objective() - current.Objective();
  const double noise = oracles.noise().InValues(current, current);
  if (rise > noise && gain > 10 * noise) co_return std::max(gain / (gain + rise) / 2, 0.1);
  co_await oracles.Ask(Complete(trial_));
  co_return 1;
}

void ModelMethod::Learn(const Sample& from, const Sample& to, double gain, double share) {
  step_ = to.x - from.x;
  change_ = share * (to.gradient - from.gradient);
  const Vector& units = units_.each();
  if (from.is_rough != to.is_rough &&
      Norm(step_.cwiseQuotient(units)) < kShortForRough * Norm(to.x.cwiseQuotient(units))) {
    return;
  }
  if (Norm(change_.cwiseProduct(units)) <= kEpsilon * Norm(to.gradient.cwiseProduct(units))) {
    change_.setZero();
  }
  // Where f is not curved upward, settle for a model whose step would have been five times as long.
  const double length = Norm(step_);
  model_.Update(step_, change_, gain / length / length / 5);
}

void ModelMethod::Visit(Archive& archive) {
  AdoptUnits();  // The units are loaded first.
  archive.Field("model", model_);
  if (!archive.Lacks("calm")) archive.Field("calm", calm_);
}

}  // namespace thalweg::core

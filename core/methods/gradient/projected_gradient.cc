// Projected gradient descent; with a penalty, ISTA.
//
// The adaptive step is ABBmin: G. Frassoldati, L. Zanni and G. Zanghirati, "New adaptive stepsize
// selections in gradient methods", J. Industrial and Management Optimization 4 (2008).

#include <algorithm>
#include <cmath>
#include <memory>

#include "core/methods/options.h"
#include "core/steps/line_search.h"
#include "core/steps/prox_step.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

// The textbook's step, in the user's own norm. Subclasses choose its length.
class GradientStep : public Method {
 protected:
  Task<Done> Try(Oracles& oracles, const Iterate& current, double step) {
    step_ = step;
    moved_ = current.x - step * current.gradient;
    return oracles.Ask(Prox(moved_, step, trial_), Evaluate(trial_));
  }

  // The prox guarantees this gain.
  double LeastGain(const Iterate& current) const {
    const double distance = Norm(trial_.x - current.x);
    return distance / step_ * distance;
  }

  // Afterwards trial() is the previous iterate.
  void Accept(Iterate& current) {
    current.MoveTo(trial_);
    current.CertifyAsProx(moved_, step_);
  }

  Sample& trial() { return trial_; }

 private:
  double step_ = 0;
  Vector moved_;
  Sample trial_;
};

class ScheduledGradient final : public GradientStep {
 public:
  ScheduledGradient(const Problem& problem, ScheduledStep schedule)
      : problem_(problem), schedule_(schedule) {}

  Traits traits() const override { return {}; }
  void Start(const Iterate& /*start*/, const Sample& /*probe*/) override {}
  void Visit(Archive& archive) override { archive.Field("steps", steps_); }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    const double step = schedule_.At(++steps_);
    // A plain problem can do without the identity's copy and certificate, which cost seven passes.
    const bool plain = problem_.IsPlain();
    if (plain) {
      trial().x = current.x - step * current.gradient;
      co_await oracles.Ask(Evaluate(trial()));
    } else {
      co_await Try(oracles, current, step);
    }
    if (trial().x == current.x) co_return NoMoveLeft();
    if (trial().InDomain()) {
      plain ? current.MoveTo(trial()) : Accept(current);
      co_return std::nullopt;
    }
    const double kept = co_await MoveWithinDomain(oracles, current, trial());
    if (kept == 0) co_return NoFiniteValueAhead();
    co_return std::nullopt;
  }

  Guarantee Guaranteed(std::int64_t iterations) const override {
    const double step = schedule_.scale;
    const double smoothness = problem_.constants.smoothness.value_or(kNaN);
    const double strong = problem_.constants.strong_convexity.value_or(0);
    const double radius = problem_.Distance().value_or(kNaN);
    const auto count = static_cast<double>(iterations);
    Guarantee bound;
    if (schedule_.decay != 0 || iterations == 0) return bound;
    if (step * smoothness <= 1 + kEpsilon) {
      const double factor = std::max(1 - step * strong, 0.0);
      bound.error = radius * radius / (2 * step) * std::min(1 / count, std::pow(factor, count));
      bound.distance = radius * std::pow(factor, count / 2);
      if (problem_.IsPlain()) {
        bound.gradient_norm =
            std::sqrt(2 * problem_.constants.initial_error.value_or(kNaN) / (step * count));
      }
    } else if (strong > 0 && step * smoothness < 2) {
      bound.distance = radius * std::pow(std::max(1 - step * strong, step * smoothness - 1), count);
      if (problem_.IsPlain()) bound.error = smoothness * bound.distance * bound.distance / 2;
    }
    return bound;
  }

 private:
  const Problem& problem_;
  ScheduledStep schedule_;
  std::int64_t steps_ = 0;
};

class SearchingGradient final : public GradientStep {
 public:
  explicit SearchingGradient(const SearchedStep& rule) : search_(rule) {}

  Traits traits() const override { return {.course = Course::kDescends}; }
  void Start(const Iterate& start, const Sample& probe) override {
    guess_ = FirstStep(start, probe);
  }

  void Visit(Archive& archive) override { archive.Field("guess", guess_); }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    search_.Begin(guess_, LongestMove(current.x) / current.certificate);
    do {
      co_await Try(oracles, current, search_.step());
    } while (search_.Continue(oracles.noise(), current, trial(), LeastGain(current)));
    if (search_.failure()) co_return search_.failure();
    guess_ = 2 * search_.step();
    Accept(current);
    co_return std::nullopt;
  }

 private:
  double guess_ = 0;
  LineSearch search_;
};

// A step passes if f stays below the parabola of the guessed smoothness, so a guess that has been
// doubled is less than twice the true constant. The first guess would make one step enough.
class DoublingGradient final : public GradientStep {
 public:
  DoublingGradient(double distance, double accuracy)
      : distance_(distance), guess_(2 * accuracy / distance / distance) {}

  Traits traits() const override {
    return {.course = Course::kDescends, .proves_as_it_goes = true};
  }
  void Start(const Iterate& /*start*/, const Sample& /*probe*/) override {}

  void Visit(Archive& archive) override {
    archive.Field("guess", guess_);
    archive.Field("steps", steps_);
    archive.Field("total_step", total_step_);
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    // The guess may have to cross any number of orders of magnitude.
    for (decrease_.BeginSearch(/*max_trials=*/2100);; guess_ *= 2) {
      co_await Try(oracles, current, 1 / guess_);
      const auto verdict = decrease_.Judge(oracles.noise(), current, trial(), LeastGain(current));
      if (verdict.halt) co_return verdict.halt;
      if (verdict.overshoot * verdict.gain <= LeastGain(current) / 2) break;
      if (decrease_.exhausted()) co_return NoMoveLeft();
    }
    ++steps_;
    total_step_ += 1 / guess_;
    Accept(current);
    co_return std::nullopt;
  }

  Guarantee Guaranteed(std::int64_t iterations) const override {
    if (iterations != steps_ || steps_ == 0) return {};
    return {.error = distance_ * distance_ / (2 * total_step_)};
  }

 private:
  double distance_;
  double guess_;
  std::int64_t steps_ = 0;
  double total_step_ = 0;
  SufficientDecrease decrease_;
};

class AdaptiveGradient final : public Method {
 public:
  explicit AdaptiveGradient(const Metric& metric) : metric_(metric), move_(metric) {}

  Traits traits() const override { return {.course = Course::kDescends, .adapts = true}; }
  void Start(const Iterate& start, const Sample& probe) override { Restart(start, probe); }

  void Restart(const Iterate& current, const Sample& probe) override {
    step_ = FirstStep(metric_.units(), current, probe);
    short_steps_.setConstant(kInfinity);
  }

  void Visit(Archive& archive) override {
    archive.Field("step", step_);
    archive.Field("short_steps", short_steps_, short_steps_.size());
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    for (decrease_.BeginSearch();;) {
      co_await move_.Try(oracles, current, step_, trial_);
      const double distance = metric_.Length(trial_.x - current.x);
      const auto verdict =
          decrease_.Judge(oracles.noise(), current, trial_, distance / step_ * distance);
      if (verdict.halt) co_return verdict.halt;
      if (verdict.accepted) break;
      step_ *= verdict.shrink;
    }
    current.MoveTo(trial_);
    const double slope = move_.Certify(current);
    const double longest = LongestMove(current.x.cwiseQuotient(metric_.units()));
    step_ = std::min(NextStep(trial_, current), longest / slope);
    co_return std::nullopt;
  }

 private:
  // Short steps clear the stiff directions out of the gradient. Once they have, the two
  // Barzilai-Borwein steps agree, and the long one crosses the valley.
  double NextStep(const Sample& from, const Sample& to) {
    const double curvature = ChordCurvature(metric_.units(), from, to);
    if (!(curvature > 0)) return 10 * step_;
    // Entries held by a bound say nothing about the face on which the method moves.
    const auto moved = (to.x.array() != from.x.array()).cast<double>().matrix();
    const double stiffness = metric_.Slope((to.gradient - from.gradient).cwiseProduct(moved)) /
                             metric_.Length(to.x - from.x);
    const double long_step = 1 / curvature;
    const double short_step = curvature / stiffness / stiffness;
    std::ranges::rotate(short_steps_, short_steps_.begin() + 1);
    short_steps_[0] = short_step;
    return short_step < long_step / 2 ? short_steps_.minCoeff() : long_step;
  }

  const Metric& metric_;

  double step_ = 0;
  Vector short_steps_ = Vector::Constant(3, kInfinity);

  ProxStep move_;
  SufficientDecrease decrease_;
  Sample trial_;
};

}  // namespace

absl::string_view ProjectedGradient::Lacks(const Problem& problem) {
  return FirstLack({LacksSmoothGradient(problem), LacksProx(problem)});
}

MethodOrError ProjectedGradient::Make(const Setup& setup) const {
  const Problem& problem = setup.problem;
  if (const auto* schedule = std::get_if<ScheduledStep>(&setup.step)) {
    return std::make_unique<ScheduledGradient>(problem, *schedule);
  }
  if (const auto* search = std::get_if<SearchedStep>(&setup.step)) {
    return std::make_unique<SearchingGradient>(*search);
  }

  if (const auto& smoothness = problem.constants.smoothness;
      smoothness && setup.Has<DefaultStep>()) {
    // The longer step bounds the error only through the distance, and so only for a plain problem.
    const double strong =
        setup.accuracy && !problem.IsPlain() ? 0 : problem.constants.strong_convexity.value_or(0);
    return std::make_unique<ScheduledGradient>(
        problem, ScheduledStep{2 / (*smoothness + (strong > 0 ? strong : *smoothness))});
  }
  const std::optional<double> distance = problem.Distance();
  if (setup.accuracy && distance && !setup.Has<AdaptiveStep>()) {
    return std::make_unique<DoublingGradient>(*distance, *setup.accuracy);
  }
  if (setup.Has<DoublingStep>()) {
    return UnsupportedStep(kName, "doubling only with an accuracy and a distance");
  }
  return std::make_unique<AdaptiveGradient>(setup.units.metric());
}

}  // namespace thalweg::core

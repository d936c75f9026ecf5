// Y. Nesterov, "Efficiency of coordinate descent methods on huge-scale optimization problems", SIAM
// J. Optimization 22 (2012). An iteration is n updates of single entries.

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>

#include "core/methods/options.h"
#include "core/runtime/random.h"
#include "core/runtime/refusal.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

using Order = CoordinateDescent::Order;

constexpr int kMaxTrials = 60;

// Along an axis with no curvature the step is as good as infinite.
constexpr double kFlat = 1e-12;

class Coordinates final : public Method {
 public:
  // With no `smoothness`, each entry's is learned.
  Coordinates(const Setup& setup, Order order, Vector smoothness)
      : problem_(setup.problem),
        order_(order),
        learns_(smoothness.size() == 0),
        random_(setup.seed),
        smoothness_(std::move(smoothness)),
        part_(problem_.objective && !learns_ ? problem_.SeparablePart() : std::nullopt) {}

  Traits traits() const override { return {.default_iterations = 10'000}; }

  void Start(const Iterate& start, const Sample& probe) override {
    if (learns_) smoothness_.setConstant(start.x.size(), 1 / FirstStep(start, probe));
  }

  void Visit(Archive& archive) override {
    archive.Field("random", random_);
    archive.Field("smoothness", smoothness_);
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    const Index n = current.x.size();
    trial_.x = current.x;
    flat_ = kFlat * std::max(smoothness_.maxCoeff(), 1.0);
    if (part_) cursor_ = problem_.objective->MakeCursor(current.x);
    if (order_ == Order::kImportance) {
      cumulative_.resize(n);
      std::partial_sum(smoothness_.begin(), smoothness_.end(), cumulative_.begin());
      // These would never be drawn, but a penalty may still want them moved.
      for (int i = 0; i < n; ++i) {
        if (smoothness_[i] == 0) co_await Update(oracles, current, i);
      }
    }
    for (int k = 0; k < n; ++k) co_await Update(oracles, current, Draw(k));
    if (order_ == Order::kCyclic && trial_.x == current.x) co_return NoMoveLeft();
    co_await oracles.Ask(EvaluatePenalty(trial_), Evaluate(trial_));
    const double kept = co_await MoveWithinDomain(oracles, current, trial_);
    if (kept == 0) co_return NoFiniteValueAhead();
    co_return std::nullopt;
  }

  Guarantee Guaranteed(std::int64_t iterations) const override {
    const double strong = problem_.constants.strong_convexity.value_or(0);
    if (order_ != Order::kImportance || learns_ || strong == 0 || !problem_.IsPlain()) return {};
    const double updates =
        static_cast<double>(iterations) * static_cast<double>(smoothness_.size());
    const double factor = std::max(1 - strong / smoothness_.sum(), 0.0);
    return {.error = problem_.InitialError().value_or(kNaN) * std::pow(factor, updates),
            .in_expectation = true};
  }

 private:
  int Draw(int k) {
    if (order_ == Order::kCyclic) return k;
    if (order_ == Order::kUniform) return random_.Below(smoothness_.size());
    const auto found =
        std::ranges::upper_bound(cumulative_, random_.Uniform() * cumulative_.tail<1>().value());
    return static_cast<int>(std::min(found - cumulative_.begin(), cumulative_.size() - 1));
  }

  double Curvature(int i) const { return smoothness_[i] > 0 ? smoothness_[i] : flat_; }

  Task<Done> Update(Oracles& oracles, const Iterate& current, int i) {
    if (cursor_ && part_) {
      co_await oracles.CountCall();
      const double to = part_->Minimize(i, trial_.x[i], cursor_->Partial(i), Curvature(i));
      if (to != trial_.x[i]) cursor_->Move(i, to - std::exchange(trial_.x[i], to));
      co_return Done{};
    }
    axis_[0] = i;
    const double from = trial_.x[i];
    double slope = current.gradient[i];
    if (trial_.x != current.x) {
      co_await oracles.Ask(PartialDerivatives(trial_.x, axis_, partial_));
      slope = partial_[0];
    }
    for (int trials = 0; trials < kMaxTrials && std::isfinite(slope); ++trials) {
      double step = 1 / Curvature(i);
      if (learns_ && slope != 0) step = std::min(step, LongestMove(trial_.x) / std::abs(slope));
      moved_ = trial_.x;
      moved_[i] = from - step * slope;
      co_await oracles.Ask(Prox(moved_, step, landed_));
      trial_.x[i] = landed_.x[i];
      if (!learns_ || trial_.x[i] == from) break;

      co_await oracles.Ask(PartialDerivatives(trial_.x, axis_, partial_));
      const double curvature = (partial_[0] - slope) / (trial_.x[i] - from);
      // Convexity makes the step a descent if the slope has not turned. A little beyond that is
      // still one unless f is far from a parabola, and refusing it would reject half of all steps.
      const bool descends = std::isfinite(curvature) && curvature * step <= 1.5;
      const double next =
          std::isfinite(curvature) ? std::clamp(curvature, 0.25 / step, 100 / step) : 4 / step;
      smoothness_[i] = std::max(next, std::numeric_limits<double>::min());
      if (descends) break;
      trial_.x[i] = from;
    }
    co_return Done{};
  }

  const Problem& problem_;
  Order order_;
  bool learns_;

  Random random_;
  Vector smoothness_;

  // With both, an update costs as much as one column of the model's data, and not as all of x.
  std::optional<Separable> part_;
  std::unique_ptr<Cursor> cursor_;

  double flat_ = 0;
  std::array<int, 1> axis_{};
  Vector cumulative_;
  Vector partial_;
  Vector moved_;
  Sample landed_;
  Sample trial_;
};

}  // namespace

absl::string_view CoordinateDescent::Lacks(const Problem& problem) {
  return FirstLack(
      {problem.HasPartials() ? "" : "partial derivatives", LacksSmoothGradient(problem),
       problem.HasSeparableProx() ? "" : "a set and a penalty that act on each entry by itself"});
}

MethodOrError CoordinateDescent::Make(const Setup& setup) const {
  const Problem& problem = setup.problem;
  const Constants& constants = problem.constants;
  Vector smoothness;
  if (setup.Has<DefaultStep>()) {
    smoothness = constants.coordinate_smoothness;
    if (smoothness.size() == 0 && problem.objective) {
      smoothness = problem.objective->CoordinateSmoothness();
    }
    if (smoothness.size() == 0 && constants.smoothness) {
      smoothness.setConstant(problem.x0.size(), *constants.smoothness);
    }
  } else if (!setup.Has<AdaptiveStep>()) {
    return UnsupportedStep(kName, "adaptive, or its steps from coordinate_smoothness");
  }
  if (order == Order::kImportance && smoothness.size() == 0) {
    return Incompatible("coordinate_descent.order", "importance needs coordinate_smoothness");
  }
  return std::make_unique<Coordinates>(setup, order, std::move(smoothness));
}

}  // namespace thalweg::core

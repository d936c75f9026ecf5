// Chebyshev's semi-iteration, G. Golub and R. Varga, Numerische Mathematik 3 (1961), and its limit,
// the heavy ball of B. Polyak, USSR Computational Mathematics and Mathematical Physics 4 (1964).
//
//   x <- x + (w - 1) (x - previous x) - w * gradient / (the middle of the spectrum)

#include <cmath>
#include <memory>
#include <utility>

#include "core/methods/options.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

class ThreeTermRecurrence final : public Method {
 public:
  ThreeTermRecurrence(const Constants& constants, bool at_limit)
      : least_(constants.strong_convexity.value_or(0)),
        greatest_(constants.smoothness.value_or(0)),
        distance_(constants.distance.value_or(kNaN)),
        at_limit_(at_limit) {}

  // After the lull, Guaranteed() puts the error below the least that it can have been at first.
  Traits traits() const override {
    const double condition = greatest_ / least_;
    return {.lull = std::sqrt(condition) * std::log(4 * condition),
            .premises = {.quadratic = true}};
  }

  void Start(const Iterate& start, const Sample& /*probe*/) override { previous_.x = start.x; }

  void Visit(Archive& archive) override {
    archive.Field("weight", weight_);
    archive.Field("previous", previous_.x);
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    const double spread = (greatest_ - least_) / (greatest_ + least_);
    // The first step of the semi-iteration has weight 1, and the recurrence goes on as if it
    // were 2.
    const bool first = weight_ == 0;
    weight_ = first ? 2 : 1 / (1 - spread * spread * weight_ / 4);
    const double weight = at_limit_ ? 1 + Rate() * Rate() : (first ? 1 : weight_);
    trial_.x = current.x + (weight - 1) * (current.x - previous_.x) -
               2 * weight / (greatest_ + least_) * current.gradient;
    if (trial_.x == current.x && previous_.x == current.x) co_return NoMoveLeft();
    co_await oracles.Ask(Evaluate(trial_));
    const double kept = co_await MoveWithinDomain(oracles, current, trial_);
    if (kept == 0) co_return NoFiniteValueAhead();
    std::swap(previous_, trial_);
    co_return std::nullopt;
  }

  // The heavy ball's error polynomial is rate^T (U_T - rate U_{T-1}), in Chebyshev polynomials of
  // the second kind, and |U_T| <= T + 1.
  Guarantee Guaranteed(std::int64_t iterations) const override {
    const auto count = static_cast<double>(iterations);
    const double factor = at_limit_ ? 1 + count * (1 + Rate()) : 2;
    const double distance = factor * std::pow(Rate(), count) * distance_;
    return {.error = greatest_ * distance * distance / 2, .distance = distance};
  }

 private:
  double Rate() const {
    return (std::sqrt(greatest_) - std::sqrt(least_)) / (std::sqrt(greatest_) + std::sqrt(least_));
  }

  double least_;
  double greatest_;
  double distance_;
  bool at_limit_;

  double weight_ = 0;
  Sample previous_;

  Sample trial_;
};

MethodOrError MakeRecurrence(absl::string_view name, const Setup& setup, bool at_limit) {
  if (!setup.Has<DefaultStep>()) return UnsupportedStep(name, "its steps from the constants");
  return std::make_unique<ThreeTermRecurrence>(setup.problem.constants, at_limit);
}

}  // namespace

absl::string_view Chebyshev::Lacks(const Problem& problem) {
  const bool has_spectrum = problem.constants.smoothness && problem.constants.strong_convexity > 0;
  return FirstLack(
      {LacksSmoothGradient(problem),
       problem.IsPlain() ? "" : "a problem with no set and no penalty",
       has_spectrum ? "" : "smoothness and strong_convexity, the ends of the spectrum"});
}

MethodOrError Chebyshev::Make(const Setup& setup) const {
  return MakeRecurrence(kName, setup, /*at_limit=*/false);
}

absl::string_view HeavyBall::Lacks(const Problem& problem) { return Chebyshev::Lacks(problem); }

MethodOrError HeavyBall::Make(const Setup& setup) const {
  return MakeRecurrence(kName, setup, /*at_limit=*/true);
}

}  // namespace thalweg::core

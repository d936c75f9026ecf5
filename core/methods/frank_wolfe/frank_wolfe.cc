// The conditional gradient method of M. Frank and P. Wolfe, Naval Research Logistics Quarterly 3
// (1956), with the step and the duality gap of M. Jaggi, "Revisiting Frank-Wolfe", ICML 2013. The
// away and pairwise moves follow S. Lacoste-Julien and M. Jaggi, NeurIPS 2015.

#include <algorithm>
#include <cstdint>
#include <memory>

#include "core/methods/frank_wolfe/active_set.h"
#include "core/methods/frank_wolfe/blended_pairwise.h"
#include "core/methods/frank_wolfe/factored_frank_wolfe.h"
#include "core/methods/frank_wolfe/laziness.h"
#include "core/methods/options.h"
#include "core/runtime/refusal.h"
#include "core/steps/line_search.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

using Variant = FrankWolfe::Variant;

// The weights at the far end of a move. `costs` are the gradient's products with the atoms.
Vector ChooseMove(Variant variant, const Vector& weights, const Vector& costs) {
  Index best = 0;
  Index best_in_use = 0;
  Index worst_in_use = 0;
  const auto in_use = weights.array() > 0;
  const double least = costs.minCoeff(&best);
  const double least_in_use = in_use.select(costs.array(), kInfinity).minCoeff(&best_in_use);
  const double most_in_use = in_use.select(costs.array(), -kInfinity).maxCoeff(&worst_in_use);
  const double gap = weights.dot((costs.array() - least).matrix());

  Vector far = weights;
  const double freed = std::exchange(far[worst_in_use], 0);
  if (variant == Variant::kPairwise) {
    far[best] += freed;
  } else if (variant == Variant::kBlendedPairwise && most_in_use - least_in_use >= gap) {
    far[best_in_use] += freed;
  } else if (variant == Variant::kAway && most_in_use - least > 2 * gap && far.sum() > 0) {
    far /= far.sum();
  } else {
    far = Vector::Unit(weights.size(), best);
  }
  return far;
}

// One move in each step.
class SingleMoves final : public Method {
 public:
  // Without a search, the textbook variant steps by 2 / (k + 2) and the others by the smoothness.
  SingleMoves(const Setup& setup, const FrankWolfe& options,
              const std::optional<SearchedStep>& search)
      : problem_(setup.problem),
        units_(setup.units),
        variant_(options.variant),
        tracks_atoms_(variant_ != Variant::kTextbook || setup.keep_atoms),
        searches_(search.has_value()),
        expects_one_trial_(!search || search->kind == SearchedStep::Kind::kInterpolating),
        laziness_(options.lazy),
        search_(search.value_or(SearchedStep())) {}

  Traits traits() const override {
    return {.course = searches_ ? Course::kDescends : Course::kRipples,
            .certifies_by_gap = true,
            .proves_as_it_goes = true,
            .adapts = searches_};
  }

  void Start(const Iterate& start, const Sample& probe) override {
    atoms_.Reset(start.x, problem_.shape());
    curvature_ = problem_.constants.smoothness.value_or(0);
    Restart(start, probe);
  }

  void Restart(const Iterate& current, const Sample& probe) override {
    if (searches_) curvature_ = 1 / FirstStep(units_.each(), current, probe);
  }

  void Visit(Archive& archive) override {
    archive.Field("steps", steps_);
    archive.Field("curvature", curvature_);
    archive.Field("atoms", atoms_);
    archive.Field("laziness", laziness_);
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    laziness_.Note(current, expects_one_trial_);
    const double gain = FindFarEnd(current);
    if (!(gain > 0)) co_return NoMoveLeft();
    // A declared smoothness is in the user's own norm.
    const double length =
        searches_ ? Norm((far_ - current.x).cwiseQuotient(units_.each())) : Norm(far_ - current.x);
    double fraction = std::min(gain / length / length / curvature_, 1.0);
    if (searches_) {
      if (problem_.IsRemote(Oracle::kHessian) && problem_.HasHessian()) {
        const double bend = co_await BendToFarEnd(oracles, current);
        if (bend > 0) fraction = std::min(gain / bend, 1.0);
      }
      search_.Begin(fraction, 1);
      do {
        fraction = search_.step();
        co_await Try(oracles, current, fraction);
      } while (search_.Continue(oracles.noise(), current, trial_, fraction * gain));
      if (search_.failure()) co_return search_.failure();
      const double observed = ChordCurvature(units_.each(), current, trial_);
      curvature_ = observed > 0 ? observed : curvature_ / 10;
    } else {
      if (variant_ == Variant::kTextbook) fraction = 2 / static_cast<double>(steps_ + 2);
      co_await Try(oracles, current, fraction);
      if (trial_.x == current.x) co_return NoMoveLeft();
    }
    const double kept = co_await MoveWithinDomain(oracles, current, trial_);
    if (kept == 0) co_return NoFiniteValueAhead();
    ++steps_;
    if (tracks_atoms_) atoms_.MoveWeights(far_weights_, kept * fraction);
    laziness_.Certify(atoms_, current, kept == 1);
    co_return std::nullopt;
  }

  Guarantee Guaranteed(std::int64_t iterations) const override {
    if (variant_ != Variant::kTextbook || searches_ || iterations == 0) return {};
    const double diameter = problem_.Diameter().value_or(kNaN);
    return {.error = 2 * problem_.constants.smoothness.value_or(kNaN) * diameter * diameter /
                     static_cast<double>(iterations + 2)};
  }

  ActiveSet* atoms() override { return &atoms_; }

 private:
  // Sets `far_` and its weights. Returns the gain of going all the way.
  double FindFarEnd(const Iterate& current) {
    if (variant_ == Variant::kTextbook) {
      far_ = current.vertex.point;
      if (tracks_atoms_) {
        const Index vertex = atoms_.Include(far_);
        far_weights_ = Vector::Unit(atoms_.size(), vertex);
      }
      return current.gradient.dot(current.x - far_);
    }
    for (;;) {
      atoms_.Include(current.vertex.point);
      const Vector costs = atoms_.Dot(current.gradient);
      far_weights_ = ChooseMove(variant_, atoms_.weights(), costs);
      atoms_.Combine(far_weights_, far_);
      const double gain =
          (atoms_.weights() - far_weights_).dot((costs.array() - costs.minCoeff()).matrix());
      const bool drops =
          (far_weights_.array() > 0).count() < (atoms_.weights().array() > 0).count();
      if (!drops || Norm(far_ - current.x) > 8 * kEpsilon * Norm(current.x)) return gain;
      atoms_.MoveWeights(far_weights_, 1);  // An atom too light to move x goes without a call.
    }
  }

  // The second derivative along the whole move.
  Task<double> BendToFarEnd(Oracles& oracles, const Iterate& current) {
    Vector entries;
    co_await oracles.Ask(EvaluateHessian(current.x, entries));
    const Vector move = far_ - current.x;
    co_return move.dot(entries.reshaped(move.size(), move.size()) * move);
  }

  Task<Done> Try(Oracles& oracles, const Iterate& current, double fraction) {
    PointAlong(current.x, far_, fraction, trial_.x);
    return laziness_.Query(oracles, trial_);
  }

  const Problem& problem_;
  const Units& units_;
  Variant variant_;
  bool tracks_atoms_;
  bool searches_;
  bool expects_one_trial_;

  std::int64_t steps_ = 0;
  double curvature_ = 0;
  ActiveSet atoms_;
  Laziness laziness_;
  LineSearch search_;

  Vector far_;
  Vector far_weights_;
  Sample trial_;
};

}  // namespace

absl::string_view FrankWolfe::Lacks(const Problem& problem) {
  if (problem.factored) return "";
  if (problem.set && problem.model() != nullptr && problem.model()->traits().intercept) {
    return "a bounded set, but nothing bounds the intercept";
  }
  const bool by_client = problem.HasSet() && !problem.set;
  absl::string_view oracle =
      by_client ? "a linear oracle (lmo) for the set" : "a bounded set that has a linear oracle";
  if (problem.set_traits().minimizes_linear) oracle = "a bounded set, but this one is unbounded";
  return FirstLack({LacksSmoothGradient(problem),
                    problem.HasPenalty() ? "a problem without a penalty" : "",
                    problem.CanMinimizeLinear() ? "" : oracle});
}

Footprint FrankWolfe::Keeps(double dimension) {
  return {.doubles = QuasiNewton::Keeps(dimension).doubles + ActiveSet::MostDoubles(dimension)};
}

MethodOrError FrankWolfe::Make(const Setup& setup) const {
  if (setup.problem.factored) return MakeFactoredFrankWolfe(setup, *this);
  if (lazy && variant == Variant::kTextbook) {
    return Incompatible("frank_wolfe.lazy", "the textbook variant cannot be lazy");
  }
  if (const auto* search = std::get_if<SearchedStep>(&setup.step)) {
    return std::make_unique<SingleMoves>(setup, *this, *search);
  }
  if (setup.HasOwnStep()) {
    return UnsupportedStep(kName, "adaptive or a line search");
  }
  if (setup.Has<DefaultStep>() &&
      (variant == Variant::kTextbook || setup.problem.constants.smoothness)) {
    if (setup.problem.IsRemote(Oracle::kHessian) && !setup.resumes) {
      return Incompatible("step",
                          "frank-wolfe has no use for a Hessian with its textbook steps; leave "
                          "that out, or ask for the adaptive step");
    }
    return std::make_unique<SingleMoves>(setup, *this, std::nullopt);
  }
  if (variant == Variant::kBlendedPairwise) {
    return MakeBlendedPairwiseOnModel(setup, lazy);
  }
  return std::make_unique<SingleMoves>(setup, *this,
                                       SearchedStep{.kind = SearchedStep::Kind::kInterpolating});
}

}  // namespace thalweg::core

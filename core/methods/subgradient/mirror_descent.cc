// Mirror descent, and the subgradient method as its Euclidean case: A. Beck and M. Teboulle,
// Operations Research Letters 31 (2003). The strongly convex step is that of S. Lacoste-Julien,
// M. Schmidt and F. Bach (2012).

#include <algorithm>
#include <memory>
#include <utility>

#include "core/methods/options.h"
#include "core/methods/subgradient/mirror_maps.h"
#include "core/runtime/refusal.h"
#include "core/steps/step_length.h"
#include "core/steps/subgradient_schedule.h"

namespace thalweg::core {

namespace {

using Geometry = MirrorDescent::Geometry;

constexpr std::int64_t kDefaultIterations = 10'000;

// The mean of the tangents lies below a convex f, so its minimum over the set, or over the ball
// that holds a minimizer, is a lower bound that rises toward the optimum.
class Descent final : public Method {
 public:
  Descent(const Problem& problem, Geometry geometry, std::unique_ptr<MirrorMap> map,
          SubgradientSchedule schedule)
      : problem_(problem),
        geometry_(geometry),
        map_(std::move(map)),
        schedule_(std::move(schedule)) {}

  Traits traits() const override {
    return {.course = Course::kWanders,
            .keeps_mean = true,
            .guarantees_best = true,
            .proves_as_it_goes = schedule_.BoundsAsItGoes() || UsesVertex() || UsesBall(),
            .bounds_within_distance = UsesBall(),
            .premises = {.lipschitz_in_max_norm = geometry_ != Geometry::kEuclidean},
            .default_iterations = kDefaultIterations};
  }

  Task<Outcome> ChooseStart(Oracles& oracles, Vector& x) override {
    if (geometry_ != Geometry::kEntropy) co_return std::nullopt;
    co_await oracles.Ask();
    map_->ChooseStart(x);
    co_return std::nullopt;
  }

  void Start(const Iterate& start, const Sample& /*probe*/) override {
    start_ = mean_ = start.x;
    tangent_.setZero(start.x.size());
    map_->Reset(start.x);
    schedule_.Start(start.x);
  }

  void Visit(Archive& archive) override {
    archive.Field("map", *map_);
    archive.Field("schedule", schedule_);
    archive.Field("start", start_);
    archive.Field("mean", mean_);
    archive.Field("tangent", tangent_);
    archive.Field("height", height_);
    archive.Field("lower_bound", lower_bound_);
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    const double step = schedule_.Next(current.x, map_->DualNorm(current.gradient));
    const double share = schedule_.share();
    mean_ += share * (current.x - mean_);
    tangent_ += share * (current.gradient - tangent_);
    height_ += share * (current.value + current.gradient.dot(start_ - current.x) - height_);

    if (UsesVertex()) oracles.Add(MinimizeLinear(tangent_, vertex_));
    map_->Step(oracles, current, step, trial_);
    co_await oracles.Ask(Evaluate(trial_));
    if (UsesVertex()) Raise(height_ + tangent_.dot(vertex_.point - start_) - vertex_.slack);
    if (UsesBall()) Raise(height_ - problem_.constants.distance.value_or(0) * Norm(tangent_));
    if (geometry_ == Geometry::kEuclidean && trial_.x == current.x) co_return NoMoveLeft();

    const double fraction = co_await MoveWithinDomain(oracles, current, trial_);
    if (fraction == 0) co_return NoFiniteValueAhead();
    fraction == 1 ? map_->Certify(current, step) : map_->Reset(current.x);
    co_return std::nullopt;
  }

  Guarantee Guaranteed(std::int64_t iterations) const override {
    return {.error = schedule_.ErrorBound(iterations)};
  }
  double LowerBound() const override { return lower_bound_; }
  Vector Mean() const override { return mean_; }

 private:
  bool HasTangents() const { return problem_.HasValues() && !problem_.HasPenalty(); }
  // A linear program in each step would cost far more than the step.
  bool UsesVertex() const {
    return HasTangents() && (!problem_.set || problem_.set->Rows() == nullptr) &&
           problem_.CanMinimizeLinear();
  }
  bool UsesBall() const {
    return HasTangents() && geometry_ == Geometry::kEuclidean && problem_.constants.distance;
  }
  void Raise(double bound) { lower_bound_ = std::max(lower_bound_, bound); }

  const Problem& problem_;
  Geometry geometry_;

  std::unique_ptr<MirrorMap> map_;
  SubgradientSchedule schedule_;
  Vector start_;
  Vector mean_;
  Vector tangent_;     // the slope of the mean tangent
  double height_ = 0;  // and its value at the start
  double lower_bound_ = -kInfinity;

  Sample trial_;
  Vertex vertex_;
};

bool HasEntropy(const Problem& problem) {
  const SetTraits set = problem.set_traits();
  return (set.simplex_total > 0 || set.spectrahedron_trace > 0) && !problem.HasPenalty();
}

MethodOrError MakeDescent(absl::string_view name, const Setup& setup, Geometry geometry) {
  const Problem& problem = setup.problem;
  const SetTraits set = problem.set_traits();
  std::unique_ptr<MirrorMap> map =
      geometry == Geometry::kClient ? MakeClientMap() : MakeEuclideanMap();
  // A diameter says nothing about the client's divergence.
  const std::optional<double> radius =
      geometry == Geometry::kClient ? problem.constants.distance : problem.Distance();
  std::optional<double> divergence;
  if (radius) divergence = *radius * *radius / 2;
  if (geometry == Geometry::kEntropy) {
    map = set.simplex_total > 0 ? MakeEntropyMap(set.simplex_total)
                                : MakeVonNeumannMap(problem.shape(), set.spectrahedron_trace);
    Vector start;
    problem.set->Project(problem.x0, start);
    divergence = map->ChooseStart(start);
  }
  auto schedule = SubgradientSchedule::Make(
      name, setup, {.divergence = divergence, .euclidean = geometry == Geometry::kEuclidean},
      static_cast<double>(setup.max_iterations.value_or(kDefaultIterations)));
  THALWEG_RETURN_IF_ERROR(schedule.status());
  return std::make_unique<Descent>(problem, geometry, std::move(map), *std::move(schedule));
}

}  // namespace

absl::string_view Subgradient::Lacks(const Problem& problem) {
  return FirstLack({LacksGradient(problem), LacksProx(problem)});
}

MethodOrError Subgradient::Make(const Setup& setup) const {
  return MakeDescent(kName, setup, Geometry::kEuclidean);
}

absl::string_view MirrorDescent::Lacks(const Problem& problem) {
  const bool steps = problem.HasProx() || problem.IsRemote(Oracle::kBregmanStep);
  return FirstLack({LacksGradient(problem), steps ? "" : "a Bregman step or a projection"});
}

MethodOrError MirrorDescent::Make(const Setup& setup) const {
  const Problem& problem = setup.problem;
  const bool by_client = problem.IsRemote(Oracle::kBregmanStep);
  if (geometry == Geometry::kAutomatic) {
    const Geometry built_in = HasEntropy(problem) ? Geometry::kEntropy : Geometry::kEuclidean;
    return MakeDescent(kName, setup, by_client ? Geometry::kClient : built_in);
  }
  const absl::string_view lack =
      FirstLack({geometry == Geometry::kEuclidean ? LacksProx(problem) : "",
                 geometry == Geometry::kEntropy && !HasEntropy(problem)
                     ? "a simplex or a spectrahedron, and no penalty"
                     : "",
                 geometry == Geometry::kClient && !by_client ? "the client's Bregman step" : ""});
  if (!lack.empty()) {
    return Incompatible("mirror_descent.geometry",
                        std::string("needs ").append(lack.data(), lack.size()));
  }
  return MakeDescent(kName, setup, geometry);
}

}  // namespace thalweg::core

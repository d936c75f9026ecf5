// The proximal bundle method, with the control of its step after K. Kiwiel, "Proximity control in
// bundle methods for convex nondifferentiable minimization", Mathematical Programming 46 (1990).

#include <algorithm>
#include <cmath>
#include <memory>

#include "core/methods/bundle/proof.h"
#include "core/methods/options.h"
#include "core/steps/step_length.h"
#include "core/stopping/survey.h"

namespace thalweg::core {

namespace {

// The centre moves to a trial point that delivers this share of the promised drop.
constexpr double kSerious = 0.1;

// So many moves in a row lengthen the step, and so many calls without one may shorten it.
constexpr int kStreak = 3;

constexpr int kMostResolves = 40;
constexpr std::size_t kSpotChecks = 6;

// The iterate is the centre. Each step asks at one trial point, and either moves there or only
// keeps the cut. Measure() then finds the next trial point, since that also gives the certificate.
class ProximalBundle final : public Method {
 public:
  explicit ProximalBundle(const Setup& setup)
      : problem_(setup.problem),
        units_(setup.units),
        tolerance_(setup.tolerance),
        master_(problem_, units_.metric()) {}

  Traits traits() const override {
    return {.measures_itself = true, .adapts = true, .default_iterations = 10'000};
  }

  void Start(const Iterate& start, const Sample& probe) override {
    const Metric& metric = units_.metric();
    cuts_.Add(start);
    if (probe.InDomain()) cuts_.Add(probe);
    const double length =
        probe.InDomain() ? 10 * metric.Length(probe.x - start.x) : NaturalLength(metric, start.x);
    SetStep(length / metric.Slope(start.gradient));
  }

  void Rescale(const Iterate& current, const Sample& /*earlier*/) override {
    const double slope = units_.metric().Slope(current.gradient);
    SetStep(drop_ / slope / slope);
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    if (exhausted_) co_return Stall();
    Sample trial = master_.Trial();
    const std::int64_t calls = oracles.calls();
    co_await oracles.Ask(Evaluate(trial));
    left_domain_ = !trial.InDomain();
    if (left_domain_) {
      ceiling_ = step_ /= 10;
      co_return std::nullopt;
    }
    Learn(oracles, trial, current);
    const double share = (current.Objective() - trial.Objective()) / drop_;
    if (share >= kSerious) {
      Lengthen(share);
      current.MoveTo(trial);
    } else if (oracles.calls() == calls) {
      // It had this cut, so the step is too long for the master problem to be solved.
      ceiling_ = step_ /= 10;
    } else {
      Shorten(share, current, trial);
    }
    co_return std::nullopt;
  }

  Task<Outcome> Measure(Oracles& oracles, Iterate& current) override {
    const Vector sizes = units_.FineSizes(current.x);
    const double noise = oracles.noise().InValues(current, current);
    current.kind = CertificateKind::kStationarity;
    double limit = ceiling_;
    for (int round = 0;; ++round) {
      const auto found =
          co_await master_.Solve(oracles, cuts_, current, units_.Sizes(current.x), step_);
      if (!found) co_return Halt{StopReason::kDiverged, "a step overflowed"};
      cuts_.SetWeights(found->weights);
      drop_ = found->drop;
      Bound(current, *found);
      const Proof proof = Prove(cuts_, *found, current, sizes, tolerance_, noise);
      cuts_.Spare(proof.steepest);

      // A step is rash if its rounding swamps what it promises. It is timid if it promises too
      // little to matter and yet proves nothing, while a longer one could be resolved.
      const double resolution = std::max(drop_, noise) / 10;
      const bool more = round < kMostResolves;
      const bool rash = more && found->rounding > resolution;
      const bool timid = more && drop_ <= std::max(proof.allowed, noise) &&
                         10 * found->rounding <= resolution && 10 * step_ <= limit;
      exhausted_ = !rash && !timid && (drop_ <= noise || master_.Trial().x == current.x);

      current.certificate = proof.gap;
      current.threshold = proof.is_level ? (exhausted_ ? proof.allowed_at_last : proof.allowed) : 0;
      if (current.Certified() || exhausted_) {
        const bool refuted = co_await SpotCheck(oracles, current);
        if (refuted) current.threshold = 0;
        if (!refuted || !more) break;
        limit = ceiling_ = kInfinity;
      } else if (rash) {
        limit = step_ /= 10;
      } else if (timid) {
        step_ *= 10;
      } else {
        break;
      }
    }
    co_return std::nullopt;
  }

  double LowerBound() const override { return lower_bound_; }

  void Visit(Archive& archive) override {
    archive.Field("cuts", cuts_);
    archive.Field("master", master_);
    archive.Field("step", step_);
    archive.Field("ceiling", ceiling_);
    archive.Field("streak", streak_);
    archive.Field("drop", drop_);
    archive.Field("exhausted", exhausted_);
    archive.Field("left_domain", left_domain_);
    archive.Field("lower_bound", lower_bound_);
  }

 private:
  void SetStep(double step) {
    if (std::isnormal(step) && step > 0) step_ = step;
    ceiling_ = kInfinity;
    streak_ = 0;
  }

  // The factor on the step that a parabola through the trial point suggests.
  static double Interpolated(double share) {
    return share < 1 ? std::clamp(0.5 / (1 - share), 0.1, 10.0) : 10;
  }

  void Lengthen(double share) {
    if (share > 0.5 && streak_ >= 0) {
      step_ *= Interpolated(share);
    } else if (streak_ >= kStreak) {
      step_ *= 2;
    }
    streak_ = std::max(streak_ + 1, 1);
    cuts_.Fade();
    ceiling_ = kInfinity;
  }

  void Shorten(double share, const Sample& centre, const Sample& trial) {
    streak_ = std::min(streak_ - 1, -1);
    const Cut& cut = cuts_[cuts_.size() - 1];
    const double error = cuts_.Errors(centre, units_.Sizes(centre.x))[cuts_.size() - 1];
    const double promised =
        error - cut.slope.dot(trial.x - centre.x) + (centre.penalty - trial.penalty);
    if (promised > 0.9 * drop_) {
      // f is not convex, so the cut would not keep the next trial from this point.
      ceiling_ = step_ /= 4;
    } else if (error > 10 * drop_ && -streak_ >= kStreak) {
      step_ *= Interpolated(share);
      streak_ = -1;
    }
  }

  void Learn(Oracles& oracles, const Sample& sample, const Sample& centre) {
    const double excess = cuts_.Compare(oracles.noise(), sample, centre, units_.Sizes(centre.x));
    if (excess > 0) oracles.audit().NoteTangentAbove(excess, oracles.calls());
    cuts_.Add(sample);
  }

  // A distant cut proves nothing unless f is convex. So before the solve ends, this asks near the
  // centre on the way to the heaviest of them. True if that shows f to be more concave than was
  // known.
  Task<bool> SpotCheck(Oracles& oracles, const Sample& centre) {
    const Vector sizes = units_.Sizes(centre.x);
    std::vector<Index> distant = DistantCuts(cuts_, centre.x, sizes);
    distant.resize(std::min(distant.size(), kSpotChecks));
    std::vector<Sample> near(distant.size());
    for (std::size_t k = 0; k < distant.size(); ++k) {
      const Vector away = cuts_[distant[k]].x - centre.x;
      near[k].x = centre.x + Cuts::kNear / 2 / RelativeLength(away, sizes) * away;
      oracles.Add(Evaluate(near[k]));
    }
    co_await oracles.Ask();
    const double known = cuts_.concavity();
    for (const Sample& sample : near) {
      if (sample.InDomain()) Learn(oracles, sample, centre);
    }
    co_return cuts_.concavity() > known;
  }

  // A minimizer is within the set's diameter of the centre, or the declared distance of the start.
  void Bound(const Sample& centre, const Aggregate& aggregate) {
    const double reach =
        std::min(problem_.Diameter().value_or(kInfinity),
                 problem_.constants.distance.value_or(kInfinity) + Norm(centre.x - problem_.x0));
    const double slope = Norm(aggregate.slope) + Norm(aggregate.blur);
    lower_bound_ = std::fmax(lower_bound_, centre.Objective() - aggregate.error - slope * reach);
  }

  Halt Stall() const {
    if (left_domain_) return NoFiniteValueAhead();
    return {
        StopReason::kStalled,
        "the cuts promise no more than the rounding of f, and yet prove no minimum; raise the "
        "tolerance, give the typical size of each variable as x_scale, or check the subgradient",
        Cause::kExplained};
  }

  const Problem& problem_;
  const Units& units_;
  double tolerance_;
  Cuts cuts_;
  Master master_;

  double step_ = 1;
  double ceiling_ = kInfinity;  // on the step, until the centre moves
  int streak_ = 0;              // moves in a row, or if negative, calls without one
  double drop_ = 0;             // what the trial point promises
  bool exhausted_ = false;      // That is too little to ask.
  bool left_domain_ = false;    // at the latest trial
  double lower_bound_ = -kInfinity;
};

}  // namespace

absl::string_view Bundle::Lacks(const Problem& problem) {
  const bool differenced = problem.GradientSource() == Oracle::kValue;
  return FirstLack({LacksGradient(problem), differenced ? "a subgradient" : "",
                    problem.HasValues() ? "" : "the values of f", LacksProx(problem)});
}

// Each cut is two vectors, and a step copies the slopes twice.
Footprint Bundle::Keeps(double dimension) {
  const auto cuts = static_cast<double>(Cuts::Capacity(dimension));
  return {.doubles = 3 * cuts * dimension};
}

MethodOrError Bundle::Make(const Setup& setup) const {
  if (setup.HasOwnStep()) {
    return UnsupportedStep(kName, "only adaptive");
  }
  return std::make_unique<ProximalBundle>(setup);
}

}  // namespace thalweg::core

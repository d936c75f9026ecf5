// Sequential quadratic programming. A Planner proposes the trial points, and this judges them.

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/methods/options.h"
#include "core/methods/sqp/planner.h"
#include "core/point/chord.h"
#include "core/runtime/random.h"
#include "core/steps/step_length.h"
#include "core/stopping/margins.h"
#include "core/stopping/survey.h"
#include "core/stopping/tangent_survey.h"
#include "core/subproblems/linear_system.h"

namespace thalweg::core {

namespace {

// Up to so many variables, a model of each constraint takes no more than a few milliseconds.
constexpr Index kLargestForQuadrics = 40;

// A test probes all directions of a small problem, up to this many.
constexpr Index kMostProbes = 30;

// A solve that has been slow has flat directions. So for each of so many trials it may take one
// more probe, and one more step that only its gradients can see.
constexpr int kTrialsPerFavour = 4;

// So many steps in a row may promise less than the noise of the merit.
constexpr int kMostBlindSteps = 5;

// From this multiple of the allowed violation, a point that cannot be improved is infeasible.
constexpr double kClearlyInfeasible = 1e4;

// How often a solve may leave a point at which its models see no way on.
constexpr int kMostEscapes = 3;

// Each step asks at one trial point, and moves there or only learns from it. Measure() then finds
// the next, since a short move is what proposes a test.
class SequentialProgramming final : public Method {
 public:
  explicit SequentialProgramming(const Setup& setup)
      : problem_(setup.problem),
        units_(setup.units),
        tolerance_(setup.tolerance),
        planner_(problem_.x0.size() <= kLargestForQuadrics && !problem_.HasPenalty()
                     ? Planner::WithQuadrics(setup)
                     : Planner::WithTangents(setup)) {}

  Traits traits() const override {
    return {.course = Course::kWanders,
            .measures_itself = true,
            .adapts = true,
            .inherits = true,
            .default_iterations = 3000};
  }

  void Start(const Iterate& start, const Sample& /*probe*/) override { planner_->Start(start); }

  Task<Done> Inherit(Oracles& /*oracles*/, const Iterate& /*start*/,
                     const Lessons& lessons) override {
    planner_->Inherit(lessons);
    co_return Done{};
  }

  void Bequeath(Lessons& lessons) const override { planner_->Bequeath(lessons); }

  void Refresh() override {
    planner_->Refresh();
    blind_steps_ = 0;
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    if (next_.x.size() == 0) {
      planner_->Start(current);
      co_return std::nullopt;
    }
    if (exhausted_) co_return co_await GiveUp(oracles, current);
    ++trials_;
    Sample trial;
    trial.x = next_.x;
    co_await oracles.Ask(EvaluatePenalty(trial), Evaluate(trial));
    left_domain_ = !trial.InDomain();
    const double noise = MeritNoise(oracles.noise(), current);
    const bool is_blind = next_.promise <= noise;
    if (!left_domain_ && is_blind) ++blind_steps_;
    if (planner_->Weigh(current, trial, next_.promise, noise)) {
      if (!is_blind) blind_steps_ = 0;
      current.MoveTo(trial);
    } else if (!left_domain_) {
      LookForNoise(oracles.noise(), current, trial);
    }
    co_return std::nullopt;
  }

  Task<Outcome> Measure(Oracles& oracles, Iterate& current) override {
    next_ = co_await planner_->Propose(oracles, current);
    const Vector sizes = units_.Sizes(current.x);
    const double length = RelativeLength(next_.x - current.x, units_.FineSizes(current.x));
    const double fine = planner_->Fine(current);
    const double infeasibility = Infeasibility(current, sizes, oracles.noise(), tolerance_);
    const bool stuck = infeasibility > kClearlyInfeasible && next_.relief <= kTrace * fine;
    const int patience =
        kMostBlindSteps + (problem_.TakesDifferences() ? 0 : trials_ / kTrialsPerFavour);
    exhausted_ = stuck || !(length > kEpsilon) || !(next_.promise > 0) || blind_steps_ >= patience;

    const bool is_due =
        infeasibility <= 1 && (exhausted_ || length <= std::min(tolerance_, retry_below_));
    std::unique_ptr<TangentSurvey> survey;
    if (is_due || !(next_.residual > 0))
      survey =
          std::make_unique<TangentSurvey>(problem_, current, sizes, oracles.noise(), tolerance_);
    current.kind = CertificateKind::kStationarity;
    current.certificate = (survey ? Norm(survey->residual()) : next_.residual) +
                          Norm(Violations(current)) + current.gradient_error;
    current.threshold = length > tolerance_ ? current.certificate * tolerance_ / length : 0;
    if (!survey || (!is_due && current.certificate != 0)) co_return std::nullopt;
    const bool converged = co_await Confirm(oracles, current, *survey);
    bool has_left = false;
    if (converged && escapes_ < kMostEscapes)
      has_left = co_await LeaveSaddle(oracles, current, *survey);
    if (has_left) co_return co_await Measure(oracles, current);
    if (!converged)
      current.certificate = std::max(current.certificate, std::numeric_limits<double>::min());
    current.threshold = converged ? current.certificate : 0;
    retry_below_ = length / 10;
    if (!converged && !exhausted_) next_ = co_await planner_->Propose(oracles, current);
    co_return std::nullopt;
  }

  void Visit(Archive& archive) override {
    if (!planner_->Visit(archive)) return;  // With no proposal, the next step starts the planner.
    archive.Field("next", next_.x);
    archive.Field("promise", next_.promise);
    if (archive.Lacks("relief")) {
      next_.relief = next_.promise;
    } else {
      archive.Field("relief", next_.relief);
      archive.Field("trials", trials_);
    }
    archive.Field("retry_below", retry_below_);
    archive.Field("distance", distance_);
    archive.Field("blind_steps", blind_steps_);
    archive.Field("escapes", escapes_);
    archive.Field("exhausted", exhausted_);
    archive.Field("left_domain", left_domain_);
  }

 private:
  static Vector Violations(const Sample& at) { return at.responses->Violations(); }

  double MeritNoise(const Noise& noise, const Sample& at) const {
    const Response& own = at.responses->constraints;
    const Vector terms = own.values.cwiseAbs() + own.slopes.cwiseAbs() * at.x.cwiseAbs();
    const Vector errors =
        Noise::kDeviations * own.noise + Noise::kRoundings * noise.precision() * terms;
    return noise.InValues(at, at) + planner_->Weights(at).dot(errors);
  }

  // Along so short a step the gradients are right about f, so what they miss is the values' noise.
  void LookForNoise(Noise& noise, const Sample& from, const Sample& to) const {
    const double miss = std::abs(TrapezoidMiss(from, to));
    const double length = RelativeLength(to.x - from.x, units_.Sizes(from.x));
    if (!problem_.TakesDifferences() && length <= std::cbrt(noise.precision()) &&
        miss > noise.InValues(from, to))
      noise.Excuse(miss, from, to);
  }

  Task<bool> Confirm(Oracles& oracles, const Sample& current, TangentSurvey& survey) {
    if (!survey.Begin(oracles.noise())) co_return true;
    const Index n = current.x.size();
    const bool warm =
        RelativeLength(current.x - problem_.x0, units_.Sizes(current.x)) < kWarmTravel;
    const Index wanted =
        n <= kMostProbes || warm || exhausted_ ? n : 2 + trials_ / kTrialsPerFavour;
    const auto most = static_cast<std::size_t>(tolerance_ > 0 ? std::min(wanted, kMostProbes) : 0);
    const Inquiry inquiry{tolerance_, most, exhausted_ ? Effort::kExhaust : Effort::kExplore,
                          /*thorough=*/true};
    const Assessment found = co_await Investigate(oracles, survey, inquiry);
    for (const Sample& probe : survey.probes()) planner_->Learn(probe, current);
    distance_ = found.distance;
    co_return found.distance <= tolerance_ || (exhausted_ && found.gain_as_distance <= tolerance_);
  }

  // Moves along the constraints if the Lagrangian falls there. The next steps restore them.
  Task<bool> LeaveSaddle(Oracles& oracles, Iterate& current, TangentSurvey& survey) {
    const Descent descent =
        co_await LookForSaddle(oracles, survey, ProbeLength(oracles.noise(), tolerance_));
    if (descent.direction.size() == 0) co_return false;
    const auto lagrangian = [&](const Sample& at) {
      return at.Objective() - survey.multipliers().dot(at.responses->constraints.values);
    };
    Vector move = survey.Move(descent.direction);
    move *= Survey::kLongestChord / RelativeLength(move, planner_->Widths(current.x));
    for (const double side : {1, -1}) {
      const Vector target = current.x + side * move;
      Sample trial;
      co_await oracles.Ask(Prox(units_.metric(), target, 0, trial), Evaluate(trial));
      if (!trial.InDomain() ||
          !(lagrangian(trial) < lagrangian(current) - MeritNoise(oracles.noise(), current)))
        continue;
      EscapeTo(trial, current);
      co_return true;
    }
    co_return false;
  }

  void EscapeTo(Sample& point, Iterate& current) {
    planner_->Learn(current, point);
    current.MoveTo(point);
    Refresh();
    retry_below_ = kInfinity;
    ++escapes_;
  }

  // The violation is also level where it is largest, as at the centre of a sphere. So before the
  // verdict, a few points around have a try.
  Task<bool> Escape(Oracles& oracles, Iterate& current) {
    Random random(static_cast<std::uint64_t>(escapes_));
    std::vector<Vector> targets;
    std::vector<Sample> around(4);
    targets.reserve(around.size());
    for (double length = 0.01; Sample & point : around) {
      Vector move = std::exchange(length, 5 * length) * planner_->Widths(current.x);
      for (double& entry : move) entry *= 2 * random.Uniform() - 1;
      oracles.Add(Prox(targets.emplace_back(current.x + move), 0, point));
      oracles.Add(Evaluate(point));
    }
    co_await oracles.Ask();
    Sample& best = *std::ranges::min_element(around, {}, [&](const Sample& point) {
      return point.InDomain() ? planner_->Fine(point) : kInfinity;
    });
    if (!best.InDomain() || !(planner_->Fine(best) < planner_->Fine(current))) co_return false;
    EscapeTo(best, current);
    co_return true;
  }

  Task<Outcome> GiveUp(Oracles& oracles, Iterate& current) {
    if (left_domain_) co_return NoFiniteValueAhead();
    Index worst = 0;
    const double violation = Violations(current).maxCoeff(&worst);
    const double length = RelativeLength(next_.x - current.x, planner_->Widths(current.x));
    // If the models still see a way down, it is they that have failed.
    const bool is_level = next_.relief <= 1e-2 * length * planner_->Fine(current);
    if (is_level && Infeasibility(current, units_.Sizes(current.x), oracles.noise(), tolerance_) >
                        kClearlyInfeasible) {
      bool escaped = false;
      if (escapes_ < kMostEscapes) escaped = co_await Escape(oracles, current);
      if (escaped) co_return std::nullopt;
      co_return Halt{
          StopReason::kInfeasible,
          absl::StrFormat("no point nearby comes closer to the constraints, of which entry %d "
                          "misses its limit by %.3g; if they can be met, try another start",
                          worst, violation)};
    }
    std::string message =
        absl::StrFormat("no step lowers the objective and the violation, which is %.3g", violation);
    if (distance_ < 1)
      absl::StrAppendFormat(&message, ", and x may still be off by %.1g of its size", distance_);
    co_return Halt{StopReason::kStalled,
                   message + "; raise the tolerance, or check the derivatives", Cause::kExplained};
  }

  const Problem& problem_;
  const Units& units_;
  double tolerance_;
  std::unique_ptr<Planner> planner_;

  Proposal next_;
  double retry_below_ = kInfinity;  // After a test has failed, the next waits for so short a move.
  double distance_ = kInfinity;     // by that test
  int trials_ = 0;
  int blind_steps_ = 0;
  int escapes_ = 0;
  bool exhausted_ = false;    // The next point is not worth asking.
  bool left_domain_ = false;  // at the latest trial
};

bool IsPolyhedral(const Problem& problem) {
  return problem.set ? Describe(*problem.set, problem.x0.size()) != nullptr : !problem.HasSet();
}

}  // namespace

absl::string_view Sqp::Lacks(const Problem& problem) {
  if (problem.constraints.empty()) return "nonlinear constraints";
  const bool takes_penalty =
      !problem.HasPenalty() || (problem.penalty && problem.penalty->traits().separable);
  return FirstLack(
      {LacksSmoothGradient(problem), problem.HasValues() ? "" : "the values of f",
       takes_penalty ? ""
                     : "no penalty but l1, squared l2 or the elastic net (add a smooth one to f)",
       IsPolyhedral(problem) ? ""
                             : "no set but bounds and linear constraints (give any "
                               "other as a nonlinear constraint)"});
}

MethodOrError Sqp::Make(const Setup& setup) const {
  if (setup.HasOwnStep()) {
    return UnsupportedStep(kName, "only adaptive");
  }
  return std::make_unique<SequentialProgramming>(setup);
}

}  // namespace thalweg::core

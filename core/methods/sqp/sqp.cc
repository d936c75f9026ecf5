// Sequential quadratic programming in a trust region, with R. Fletcher's l1 merit function. Its
// prices are steered after R. Byrd, J. Nocedal and R. Waltz, Optimization Methods and Software 23
// (2008). Unlike in those, the constraints are modelled to second order.

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/methods/options.h"
#include "core/methods/sqp/subproblem.h"
#include "core/runtime/random.h"
#include "core/steps/step_length.h"
#include "core/steps/trust_region.h"
#include "core/stopping/survey.h"
#include "core/stopping/tangent_survey.h"
#include "core/subproblems/linear_system.h"
#include "core/units/guess.h"

namespace thalweg::core {

namespace {

constexpr Index kLargestProgram = 500;

// A trial that misses its promise by more than this factor is too far off to learn from.
constexpr double kWildShare = 100;

// Prices are kept within these multiples of the one at which a constraint pulls as hard as f.
constexpr double kLeastPrice = 0.01;
constexpr double kMostPrice = 1e10;

// So many steps in a row may promise less than the noise of the merit.
constexpr int kMostBlindSteps = 5;

// From this multiple of the allowed violation, a point that cannot be improved is infeasible.
constexpr double kClearlyInfeasible = 1e4;

// How often a solve may leave a point at which its models see no way on.
constexpr int kMostEscapes = 3;

// Each step asks at one trial point, and moves there or only learns from it. Measure() then finds
// the next, since a short move is what proposes a test.
class CurvedSqp final : public Method {
 public:
  explicit CurvedSqp(const Setup& setup)
      : problem_(setup.problem), units_(setup.units), tolerance_(setup.tolerance) {}

  Traits traits() const override {
    return {.course = Course::kWanders,
            .measures_itself = true,
            .adapts = true,
            .default_iterations = 3000};
  }

  void Start(const Iterate& start, const Sample& /*probe*/) override {
    region_.Start(TypicalSizes(problem_, units_.each(), start.x), 1);
    prices_ = multipliers_ = Vector::Zero(start.responses->constraints.size());
  }

  void Refresh() override {
    region_.Widen(0.1);
    blind_steps_ = 0;
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    if (exhausted_) co_return co_await GiveUp(oracles, current);
    Sample trial;
    trial.x = next_;
    co_await oracles.Ask(Evaluate(trial));
    const double length = RelativeLength(next_ - current.x, region_.Widths(current.x));
    left_domain_ = !trial.InDomain();
    if (left_domain_) {
      region_.Resize(length, -kInfinity);
      co_return std::nullopt;
    }
    const double noise = MeritNoise(oracles.noise(), current);
    const double gain = current.value - trial.value + (Fine(current) - Fine(trial));
    blind_steps_ = promise_ <= noise ? blind_steps_ + 1 : 0;
    const double delivery = TrustRegion::Delivery(gain, promise_, noise);
    region_.Resize(length, delivery);
    if (TrustRegion::Accepts(delivery)) {
      Learn(current, trial);
      current.MoveTo(trial);
    } else if (delivery > -kWildShare) {
      Learn(trial, current);
    }
    co_return std::nullopt;
  }

  Task<Outcome> Measure(Oracles& oracles, Iterate& current) override {
    co_await Plan(oracles, current);
    const Vector sizes = units_.Sizes(current.x);
    TangentSurvey survey(problem_, current, sizes, oracles.noise(), tolerance_);
    const double length = RelativeLength(next_ - current.x, units_.FineSizes(current.x));
    const double fine = Fine(current);
    const double infeasibility = Infeasibility(current, sizes, oracles.noise(), tolerance_);
    const bool stuck = infeasibility > kClearlyInfeasible && promise_ <= 1e-9 * fine;
    exhausted_ =
        stuck || !(length > kEpsilon) || !(promise_ > 0) || blind_steps_ >= kMostBlindSteps;

    current.kind = CertificateKind::kStationarity;
    current.certificate =
        Norm(survey.residual()) + Norm(Violations(current)) + current.gradient_error;
    current.threshold = length > tolerance_ ? current.certificate * tolerance_ / length : 0;
    const bool seems_near =
        exhausted_ || current.certificate == 0 || length <= std::min(tolerance_, retry_below_);
    if (infeasibility > 1 || !seems_near) co_return std::nullopt;
    const bool converged = co_await Confirm(oracles, current, survey);
    bool has_left = false;
    if (converged && escapes_ < kMostEscapes)
      has_left = co_await LeaveSaddle(oracles, current, survey);
    if (has_left) co_return co_await Measure(oracles, current);
    if (!converged)
      current.certificate = std::max(current.certificate, std::numeric_limits<double>::min());
    current.threshold = converged ? current.certificate : 0;
    retry_below_ = length / 10;
    if (!converged && !exhausted_) co_await Plan(oracles, current);
    co_return std::nullopt;
  }

  void Visit(Archive& archive) override {
    archive.Field("region", region_);
    archive.Field("secants", secants_);
    archive.Field("prices", prices_);
    archive.Field("multipliers", multipliers_);
    archive.Field("next", next_);
    archive.Field("promise", promise_);
    archive.Field("retry_below", retry_below_);
    archive.Field("distance", distance_);
    archive.Field("blind_steps", blind_steps_);
    archive.Field("escapes", escapes_);
    archive.Field("exhausted", exhausted_);
    archive.Field("left_domain", left_domain_);
  }

 private:
  static Vector Violations(const Sample& at) {
    return at.responses->Violations(at.responses->constraints.values);
  }

  // What the merit adds to f.
  double Fine(const Sample& at) const { return prices_.dot(Violations(at)); }

  double MeritNoise(const Noise& noise, const Sample& at) const {
    const Response& own = at.responses->constraints;
    const Vector terms = own.values.cwiseAbs() + own.slopes.cwiseAbs() * at.x.cwiseAbs();
    const Vector errors = 4 * own.noise + Noise::kRoundings * noise.precision() * terms;
    const Vector violations = Violations(at);
    const auto counts = multipliers_.array() != 0 || violations.array() > 0;
    return noise.InValues(at, at) + counts.select(prices_.cwiseProduct(errors), 0).sum();
  }

  void Learn(const Sample& from, const Sample& to) {
    const Index entries = (prices_.size() + 1) * from.x.size();
    const Index most = std::clamp<Index>(
        std::min<Index>(2 * from.x.size() + 4, kMostJacobianEntries / entries), 1, 100);
    if (std::ssize(secants_) >= most) secants_.erase(secants_.begin());
    secants_.push_back(Secant::Between(from, to));
  }

  // The curvature of the Lagrangian along the latest secant.
  double Prior(const Sample& at, const Vector& widths) const {
    if (secants_.empty()) return Norm(at.gradient.cwiseProduct(widths)) / region_.radius();
    const auto& [move, changes] = secants_.back();
    const Vector change =
        changes.row(0).transpose() + changes.bottomRows(prices_.size()).transpose() * multipliers_;
    const double squared = move.cwiseQuotient(widths).squaredNorm();
    return std::abs(change.dot(move)) / squared;
  }

  // Sets the next point, what it promises, and the prices at which it does.
  Task<Done> Plan(Oracles& oracles, const Sample& current) {
    const Vector widths = region_.Widths(current.x);
    const Index n = widths.size();
    Quadrics models(current, widths, secants_, Prior(current, widths));
    if (problem_.HasHessian()) {
      Vector entries;
      co_await oracles.Ask(EvaluateHessian(current.x, entries));
      models.SetObjectiveHessian(widths.asDiagonal() * entries.reshaped(n, n) *
                                 widths.asDiagonal());
    }
    const auto& [residuals, constraints, lower, upper] = *current.responses;
    Inequalities faces = Inequalities::Of(problem_.set.get(), n);
    faces.offsets -= faces.normals.transpose() * current.x;
    const CurvedProgram program(
        models, {.lower = lower - constraints.values, .upper = upper - constraints.values},
        faces.Rescaled(widths), region_.radius());

    // These turn a violation into about a distance.
    const Vector pulls = (constraints.slopes * widths.asDiagonal()).rowwise().norm();
    const Vector reaches = pulls.cwiseMax(Violations(current) / 10);
    const Vector rates = (reaches.array() > 0).select(reaches.cwiseInverse(), 1);
    const double pull = Norm(current.gradient.cwiseProduct(widths));
    const Vector par = (pull > 0 ? pull : 1) * rates;
    co_await oracles.Yield();
    const Vector z = Steer(program, rates, par);

    const Vector target = current.x + z.cwiseProduct(widths);
    Sample landed;
    co_await oracles.Ask(Prox(units_.metric(), target, 0, landed));
    next_ = z.any() ? landed.x : current.x;
    promise_ = program.Merit(prices_, 0 * z) - program.Merit(prices_, z);
    co_return Done{};
  }

  // Raises the prices until the move meets the models' constraints, or comes nearly as close as
  // higher ones would. Where it meets them, the prices then fall toward the multipliers.
  Vector Steer(const CurvedProgram& program, const Vector& rates, const Vector& par) {
    const Vector none = Vector::Zero(problem_.x0.size());
    const auto miss = [&](const Vector& z) { return rates.dot(program.Violations(z)); };
    const auto meets = [&](const Vector& z) { return miss(z) <= 1e-6 * (Norm(z) + miss(none)); };
    prices_ = prices_.cwiseMax(par);
    CurvedProgram::Solution found = program.Minimize(prices_, {none, multipliers_});
    for (int round = 0; !meets(found.z) && round < 10; ++round) {
      // All rise to one level, so that no constraint is given up for a dearer one.
      const double level = prices_.cwiseQuotient(par).maxCoeff();
      const Vector higher = std::clamp(kMostPrice, level, 10 * level) * par;
      if (round > 0 && level > kMostPrice / 2) break;
      CurvedProgram::Solution dearer = program.Minimize(higher, {none, found.multipliers});
      const double cut = miss(none) - miss(found.z);
      if (!meets(dearer.z) && cut > 0 && cut >= 0.7 * (miss(none) - miss(dearer.z))) break;
      prices_ = higher;
      found = std::move(dearer);
    }
    multipliers_ = found.multipliers;
    if (!meets(found.z)) return found.z;

    const auto promise = [&](const Vector& prices) {
      return program.Merit(prices, none) - program.Merit(prices, found.z);
    };
    const Vector needed = (2 * multipliers_.cwiseAbs()).cwiseMax(kLeastPrice * par);
    const Vector lower = needed.cwiseMax(needed.cwiseSqrt().cwiseProduct(prices_.cwiseSqrt()));
    if (promise(lower) > 0.1 * lower.dot(program.Violations(none))) prices_ = lower;
    return found.z;
  }

  Task<bool> Confirm(Oracles& oracles, const Sample& current, TangentSurvey& survey) {
    const Index freedom = survey.Begin(oracles.noise());
    if (freedom == 0) co_return true;
    const Inquiry inquiry{tolerance_, tolerance_ > 0 ? std::min<std::size_t>(freedom, 30) : 0,
                          exhausted_ ? Effort::kExhaust : Effort::kExplore, /*thorough=*/true};
    const Assessment found = co_await Investigate(oracles, survey, inquiry);
    for (const Sample& probe : survey.probes()) Learn(probe, current);
    distance_ = found.distance;
    co_return found.distance <= tolerance_ || (exhausted_ && found.gain_as_distance <= tolerance_);
  }

  // Moves along the constraints if the Lagrangian falls there. The next steps restore them.
  Task<bool> LeaveSaddle(Oracles& oracles, Iterate& current, TangentSurvey& survey) {
    const Descent descent =
        co_await LookForSaddle(oracles, survey, ProbeLength(oracles.noise(), tolerance_));
    if (descent.direction.size() == 0) co_return false;
    const auto lagrangian = [&](const Sample& at) {
      return at.value - survey.multipliers().dot(at.responses->constraints.values);
    };
    Vector move = survey.Move(descent.direction);
    move *= Survey::kLongestChord / RelativeLength(move, region_.Widths(current.x));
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
    Learn(current, point);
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
      Vector move = std::exchange(length, 5 * length) * region_.Widths(current.x);
      for (double& entry : move) entry *= 2 * random.Uniform() - 1;
      oracles.Add(Prox(targets.emplace_back(current.x + move), 0, point));
      oracles.Add(Evaluate(point));
    }
    co_await oracles.Ask();
    Sample& best = *std::ranges::min_element(around, {}, [&](const Sample& point) {
      return point.InDomain() ? Fine(point) : kInfinity;
    });
    if (!best.InDomain() || !(Fine(best) < Fine(current))) co_return false;
    EscapeTo(best, current);
    co_return true;
  }

  Task<Outcome> GiveUp(Oracles& oracles, Iterate& current) {
    if (left_domain_) co_return NoFiniteValueAhead();
    Index worst = 0;
    const double violation = Violations(current).maxCoeff(&worst);
    const double length = RelativeLength(next_ - current.x, region_.Widths(current.x));
    // If the models still see a way down, it is they that have failed.
    const bool is_level = length == 0 || promise_ / length <= 1e-2 * Fine(current);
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

  TrustRegion region_;
  std::vector<Secant> secants_;  // oldest first
  Vector prices_;
  Vector multipliers_;  // of the latest plan

  Vector next_;
  double promise_ = 0;
  double retry_below_ = kInfinity;  // After a test has failed, the next waits for so short a move.
  double distance_ = kInfinity;     // by that test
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
  if (problem.x0.size() > kLargestProgram) return "at most 500 variables";
  return FirstLack({LacksSmoothGradient(problem), problem.HasValues() ? "" : "the values of f",
                    problem.HasPenalty() ? "no penalty" : "",
                    IsPolyhedral(problem) ? ""
                                          : "no set but bounds and linear constraints (give any "
                                            "other as a nonlinear constraint)"});
}

MethodOrError Sqp::Make(const Setup& setup) const {
  if (setup.HasOwnStep()) {
    return UnsupportedStep(kName, "only adaptive");
  }
  return std::make_unique<CurvedSqp>(setup);
}

}  // namespace thalweg::core

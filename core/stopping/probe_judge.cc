#include "core/stopping/probe_judge.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/stopping/certificate.h"
#include "core/stopping/margins.h"
#include "core/stopping/vertex_gap.h"

namespace thalweg::core {

namespace {

// A solve rests for one step in so many that it has taken, up to a limit.
constexpr std::int64_t kStepsPerRest = 64;
constexpr std::int64_t kLongestRest = 8;

// A test that has failed is due again once the solve has taken an eighth as many steps again.
std::int64_t NextTest(std::int64_t iteration) {
  constexpr std::int64_t kLeastWait = 3;
  constexpr std::int64_t kStepsPerWait = 8;
  return iteration + kLeastWait + iteration / kStepsPerWait;
}

}  // namespace

ProbeJudge::ProbeJudge(const Problem& problem, const Units& units, const ErrorBounds& bounds,
                       CertificateKind kind, double tolerance)
    : problem_(problem),
      units_(units),
      bounds_(bounds),
      by_gap_(kind == CertificateKind::kDualityGap),
      tolerance_(tolerance),
      survey_(problem, units.metric(), by_gap_, tolerance) {}

Task<Outcome> ProbeJudge::Measure(Oracles& oracles, Iterate& point) {
  if (by_gap_) co_return co_await MeasureGap(oracles, point);
  if (std::isnan(point.certificate)) co_await survey_.MeasureResidual(oracles, point, curvature_);
  co_return std::nullopt;
}

Vector ProbeJudge::Downhill(const Iterate& point) const {
  return by_gap_ ? Vector(point.vertex.point - point.x) : survey_.Downhill();
}

// A gap grows with the square of the sizes, and cannot reach finer ones than the way travelled.
Vector ProbeJudge::AimedSizes(const Vector& x) const {
  const Vector sizes = units_.FineSizes(x);
  return by_gap_ ? sizes.cwiseMax((x - problem_.x0).cwiseAbs()).cwiseMin(units_.Sizes(x)) : sizes;
}

void ProbeJudge::Observe(Noise& noise, const Sample& before, const Sample& current) {
  const Vector sizes = AimedSizes(current.x);
  const auto step = current.x - before.x;
  const auto change = current.gradient - before.gradient;
  survey_.NoteStep(before, current);
  stride_ = RelativeLength(step, sizes);
  calm_ = stride_ <= kMargin * kMargin * tolerance_ ? calm_ + 1 : 0;
  if (stride_ <= Survey::kLongestChord) survey_.Remember(noise, before, sizes);
  if (before.is_rough && !current.is_rough) {
    // The steps so far have aimed at where the rough slopes vanish, so one more must follow.
    stride_ = kInfinity;
    exchange_ = 0;
    return;
  }
  if (stride_ <= kRounding) return;
  const double bend = std::abs(change.dot(step / stride_));
  noise.Follow(bend / stride_);
  const double length = units_.metric().Length(step);
  curvature_ = bend * (stride_ / length) / length;
  if (by_gap_) {
    const double spread = Norm(step.cwiseQuotient(sizes)) / stride_;
    exchange_ = bend * static_cast<double>(sizes.size()) / spread / spread / stride_;
  } else {
    exchange_ = Norm(change) / stride_;
  }
}

bool ProbeJudge::SeemsNear(const Iterate& current, std::int64_t iteration) const {
  const double certificate = current.certificate;
  if (certificate > retry_below_ && iteration < retry_at_) return false;
  // In a narrow valley that bends, a straight probe climbs the wall and makes the floor look like a
  // minimum. A solve that has been slow may be in one, so it must first come to rest.
  if (certificate != 0 && calm_ < std::min(iteration / kStepsPerRest, kLongestRest)) return false;
  double whole = certificate;  // what it would be if no set or penalty cancelled any of it
  if (by_gap_) whole = current.gradient.cwiseAbs().dot(current.x.cwiseAbs());
  if (!by_gap_ && !problem_.IsPlain()) whole = Norm(current.gradient);
  return certificate <= kMargin * current.threshold || stride_ <= kMargin * tolerance_ ||
         certificate <= std::min(tolerance_, kCancellation) * whole;
}

Task<Verdict> ProbeJudge::Review(Oracles& oracles, Iterate& current, std::int64_t iteration) {
  if (Outcome proved = bounds_.Review(current)) co_return Verdict{std::move(proved)};
  if (bounds_.aims_at_accuracy() && current.certificate != 0) co_return {};
  const bool passes = co_await Confirm(oracles, current, iteration);
  co_return co_await Pronounce(oracles, current, passes);
}

Task<bool> ProbeJudge::Confirm(Oracles& oracles, Iterate& current, std::int64_t iteration) {
  survey_.DropProbes();
  const bool vanished = co_await HasVanished(oracles, current, iteration);
  if (vanished) co_return true;
  current.threshold = std::isfinite(exchange_) ? tolerance_ * exchange_ : 0;
  if (!SeemsNear(current, iteration)) co_return false;

  const double certificate = current.certificate;
  const Vector sizes = AimedSizes(current.x);
  const Effort effort = stride_ <= tolerance_ ? Effort::kExplore : Effort::kConfirm;
  const bool converged = co_await Test(oracles, current, sizes, effort);
  // Each chord takes a prox. If that is what a step costs, tests must not outweigh the steps.
  const Index cost = problem_.remote_costly ? survey_.evidence().chords.count() : 0;
  retry_below_ = kClearFall * certificate / static_cast<double>(1 + cost);
  retry_at_ = NextTest(iteration) + cost;
  // After a leap, the estimate rests on a probe or two, and needs a margin.
  co_return converged &&
      (stride_ <= Survey::kLongestChord || assessment_.distance <= tolerance_ / kMargin);
}

Task<Verdict> ProbeJudge::Reconsider(Oracles& oracles, Iterate& point) {
  if (bounds_.CertifyByBound(point)) co_return Verdict{Converged(point)};
  const Vector sizes = units_.Sizes(point.x);
  const bool passes = co_await Test(oracles, point, sizes, Effort::kExhaust);
  if (passes || point.x.any()) co_return co_await Pronounce(oracles, point, passes);
  // At the origin the sizes are only a floor, and such short probes are lost in any noise.
  co_await survey_.Begin(oracles, point, units_.ProbingSizes(point.x), curvature_, /*excused=*/0);
  std::optional<Sample> better = co_await LeaveSaddle(oracles);
  co_return Verdict{.better = std::move(better)};
}

Task<std::optional<Sample>> ProbeJudge::LeaveSaddle(Oracles& oracles) {
  if (by_gap_ || MostProbes() == 0) co_return std::nullopt;
  const Audit::Recess recess(oracles.audit());
  const Descent descent =
      co_await LookForSaddle(oracles, survey_, ProbeLength(oracles.noise(), tolerance_));
  if (descent.direction.size() == 0) co_return std::nullopt;
  co_return co_await survey_.Follow(oracles, descent);
}

// A point that passes is near a stationary one, which may yet be a saddle.
Task<Verdict> ProbeJudge::Pronounce(Oracles& oracles, Iterate& point, bool passes) {
  if (!passes) co_return Verdict{.probes = survey_.probes()};
  std::optional<Sample> better = co_await LeaveSaddle(oracles);
  if (better) co_return Verdict{.better = std::move(better)};
  Halt success = Converged(point, by_gap_ ? 0 : tolerance_);
  if (by_gap_ || MostProbes() == 0) co_return Verdict{success};
  if (assessment_.distance > tolerance_) {
    success.message = "f is nearly level in some direction, and next to nothing is left to gain";
  }
  if (survey_.IsBorneOut(oracles.noise()) && !oracles.audit().Found(Finding::kGradientMismatch))
    success.cause = Cause::kBorneOut;
  co_return Verdict{success};
}

// Where f is flatter than a parabola at its minimum of 0, as in a fit with parameters to spare, x
// creeps on long after f is as small as an error of one tolerance would leave it. The solve gets
// half as many iterations again to pin x down, and is then judged by what is left to gain.
Task<bool> ProbeJudge::HasVanished(Oracles& oracles, Iterate& current, std::int64_t iteration) {
  if (std::isnan(first_objective_)) first_objective_ = std::abs(current.Objective());
  const double least = std::abs(current.Objective()) / tolerance_ / tolerance_;
  if (!(least <= first_objective_)) vanished_at_ = iteration;
  if (iteration < vanished_at_ + vanished_at_ / 2 + kLeastPatience) co_return false;
  vanished_at_ = (NextTest(iteration) - kLeastPatience) * 2 / 3;  // which puts the next look there

  // The start may have been far up a wall, so f must also be small beside its variation here. The
  // steps have been along the flat directions, and it takes a probe to see that.
  const Vector sizes = units_.Sizes(current.x);
  co_await survey_.Begin(oracles, current, sizes, curvature_, std::min(tolerance_, kRounding));
  assessment_ = Assess(survey_.evidence());
  if (assessment_.unexplored.size() > 0 && MostProbes() > 0) {
    co_await survey_.Explore(oracles, assessment_.unexplored);
  }
  if (!(least <= Assess(survey_.evidence()).variation)) co_return false;
  const bool converged = co_await Test(oracles, current, sizes, Effort::kExhaust);
  co_return converged || Passes(current, assessment_.gain_as_distance, std::sqrt(tolerance_));
}

Task<bool> ProbeJudge::Test(Oracles& oracles, Iterate& point, const Vector& sizes, Effort effort) {
  const bool last = effort == Effort::kExhaust;
  // Among many tests of noisy gradients one would pass by luck, and a gain can hide in the noise.
  const bool noisy = oracles.noise().measured() > 0;
  const auto distance = [&] {
    if (noisy) return assessment_.distance * kMargin;
    return last ? std::min(assessment_.distance, assessment_.gain_as_distance)
                : assessment_.distance;
  };
  const double excused = std::min(tolerance_, last ? kCancellation : kRounding);
  co_await survey_.Begin(oracles, point, sizes, curvature_, excused);
  const bool warm = RelativeLength(point.x - problem_.x0, units_.Sizes(point.x)) < kWarmTravel;
  const bool thorough = warm || last;
  Inquiry inquiry{tolerance_ / (noisy ? kMargin : 1), MostProbes(), effort, thorough};
  assessment_ = co_await Investigate(oracles, survey_, inquiry);
  if (distance() <= tolerance_ && (ProxMixesUnits() || noisy)) {
    co_await survey_.KeepOnlyProbes(oracles);
    inquiry.effort = Effort::kExhaust;
    inquiry.thorough = true;
    assessment_ = co_await Investigate(oracles, survey_, inquiry);
  }
  for (const Sample& probe : survey_.probes()) survey_.Remember(oracles.noise(), probe, sizes);
  co_return Passes(point, distance(), tolerance_);
}

// A prox in other units than the variables' own mixes the slopes of the stiff ones into all the
// rest. Only probes are exact enough to take them apart again.
bool ProbeJudge::ProxMixesUnits() const {
  return !by_gap_ && !problem_.IsPlain() && !problem_.HasSeparableProx() &&
         units_.each() != units_.metric().units();
}

std::size_t ProbeJudge::MostProbes() const {
  if (tolerance_ == 0 || problem_.constants.nonsmooth) return 0;
  return by_gap_ ? 1 : Survey::MostChords(problem_.x0.size());
}

// Also gives the point the threshold that says the same in terms of its certificate.
bool ProbeJudge::Passes(Iterate& point, double distance, double allowed) {
  const double threshold = point.certificate * (allowed / distance);
  point.threshold = std::isfinite(threshold) ? threshold : 0;
  if (distance <= allowed) point.threshold = std::max(point.threshold, point.certificate);
  return distance <= allowed;
}

void ProbeJudge::Visit(Archive& archive) {
  if (archive.Lacks("stride")) return;
  archive.Field("stride", stride_);
  archive.Field("curvature", curvature_);
  archive.Field("exchange", exchange_);
  archive.Field("calm", calm_);
  archive.Field("first_objective", first_objective_);
  archive.Field("vanished_at", vanished_at_);
  archive.Field("retry_below", retry_below_);
  archive.Field("retry_at", retry_at_);
  archive.Field("survey", survey_);
}

}  // namespace thalweg::core

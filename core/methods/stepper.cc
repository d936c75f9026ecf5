#include "core/methods/stepper.h"

#include <bit>

#include "absl/strings/str_cat.h"
#include "core/steps/probe.h"
#include "core/steps/step_length.h"
#include "core/stopping/certificate.h"

namespace thalweg::core {

namespace {

// The chords before this iteration are too few to stand alone, so the units keep them.
constexpr std::int64_t kFirstForgetting = 16;

// A move by this share of x meets few faces that x is not on.
constexpr double kNearby = 0.01;

}  // namespace

Stepper::Stepper(const Problem& problem, Units& units, Choice choice)
    : problem_(problem), units_(units) {
  Replace(std::move(choice));
}

void Stepper::Replace(Choice choice) {
  choice_ = std::move(choice);
  traits_ = method().traits();
  uses_units_ = traits_.adapts || ChooseCertificate(problem_, traits_) != CertificateKind::kNone;
}

Task<Outcome> Stepper::Place(Oracles& oracles, Iterate& start) {
  if (problem_.factored) co_return std::nullopt;
  if (problem_.CanProject()) {
    oracles.Add(traits_.adapts ? Project(units_.metric(), problem_.x0, start)
                               : Project(problem_.x0, start.x));
  } else if (problem_.HasPenalty()) {
    co_await oracles.Ask(EvaluatePenalty(start));
    // A client's penalty can be infinite, and then its prox is the way into its domain.
    if (start.penalty == kInfinity) oracles.Add(Prox(problem_.x0, 1, start));
  }
  Outcome fault = co_await method().ChooseStart(oracles, start.x);
  if (fault) co_return fault;
  if (problem_.set) oracles.Add(EvaluatePenalty(start));
  co_await oracles.Ask(Evaluate(start));
  if (!start.InDomain()) {
    co_return Halt{StopReason::kOracleError,
                   absl::StrCat("the oracle is not finite at the start: ", oracles.domain_fault())};
  }
  if (uses_units_) units_.Start(start);
  co_return std::nullopt;
}

Task<Sample> Stepper::Probe(Oracles& oracles, const Iterate& point, Vector downhill) {
  Sample probe;
  // Where a value costs far less than a gradient, a line search finds the first step sooner.
  if (point.certificate == 0 || (traits_.glances && oracles.CanGlance())) co_return probe;
  if (downhill.size() == 0 || !(traits_.adapts || units_.metric().is_euclidean())) {
    const Metric metric = traits_.adapts ? units_.metric() : Metric(point.x.size());
    downhill = co_await FindDownhill(oracles, metric, point);
  }
  co_await ProbeNearby(oracles, units_.each(), point, downhill, probe);
  if (probe.InDomain()) units_.Observe(point, probe);
  units_.Revise();
  co_return probe;
}

Task<std::optional<Lessons>> Stepper::Try(Oracles& oracles, const Lessons& lessons,
                                          const Iterate& start, Sample& probe) {
  if (!traits_.inherits || !lessons.IsSound(start.x.size())) co_return std::nullopt;
  if (!probe.InDomain() && start.certificate != 0) {
    // The earlier moves ran along the constraints, which is where the lessons hold.
    const Vector& units = lessons.units;
    Vector move = Vector::Zero(units.size());
    for (const auto earlier : lessons.moves.colwise())
      move += earlier.cwiseQuotient(units).stableNormalized();
    move = kNearby * NaturalLength(units, start) * move.stableNormalized().cwiseProduct(units);
    const Vector target = start.x + move;
    if (!IsFinite(target) || !problem_.HasProx()) co_return std::nullopt;
    Sample landed;
    landed.x = target;
    if (problem_.HasSet()) co_await oracles.Ask(Project(units_.metric(), target, landed));
    const Vector feasible = landed.x - start.x;
    co_await ProbeNearby(oracles, units, start, feasible, probe);
  }
  co_return probe.InDomain() ? lessons.FittedTo(start, probe) : std::nullopt;
}

Task<Outcome> Stepper::Begin(Oracles& oracles, Iterate& start, const Sample& probe,
                             const Lessons* lessons) {
  if (lessons != nullptr) units_.Inherit(lessons->units);
  method().Start(start, probe);
  if (lessons != nullptr) co_await method().Inherit(oracles, start, *lessons);
  co_return co_await method().Measure(oracles, start);
}

Task<Done> Stepper::Restart(Oracles& oracles, const Iterate& current) {
  const Sample probe = co_await Probe(oracles, current, Vector());
  method().Restart(current, probe);
  co_return Done{};
}

// Measuring a long step takes many times as long as a textbook method does to make it. Far from
// success such steps are much alike, so a few stand for all.
bool Stepper::IsRoutine(const Iterate& current, std::int64_t iteration) const {
  constexpr Index kLong = 4096;
  constexpr std::int64_t kStepsPerSample = 8;
  constexpr double kFar = 1e3;
  return !traits_.adapts && current.x.size() >= kLong && iteration > kStepsPerSample / 2 &&
         iteration % kStepsPerSample != 0 && current.certificate > kFar * current.threshold;
}

Task<Outcome> Stepper::Step(Oracles& oracles, Iterate& current, std::int64_t iteration) {
  observes_ = uses_units_ && !IsRoutine(current, iteration);
  if (observes_) previous_ = current;
  in_method_ = true;
  Outcome outcome = co_await method().Step(oracles, current);
  in_method_ = false;
  if (outcome || !observes_) co_return outcome;
  units_.Follow(current.x);
  units_.Observe(previous_, current);
  if (std::has_single_bit(static_cast<std::uint64_t>(iteration))) {
    if (units_.Revise()) method().Rescale(current, previous_);
    if (iteration >= kFirstForgetting) units_.Forget();
  }
  co_return std::nullopt;
}

void Stepper::Learn(const Iterate& current, std::span<const Sample> probes) {
  if (probes.empty()) return;
  for (const Sample& probe : probes) units_.Observe(current, probe);
  if (units_.Revise()) method().Rescale(current, probes.back());
  for (const Sample& probe : probes) method().NoteProbe(current, probe);
}

}  // namespace thalweg::core

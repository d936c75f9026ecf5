#include "core/driver/solver.h"

#include <bit>
#include <cmath>
#include <exception>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/oracles/gradient_check.h"
#include "core/runtime/refusal.h"
#include "core/steps/probe.h"
#include "core/stopping/certificate.h"

namespace thalweg::core {

namespace {

Setup MakeSetup(const Problem& problem, const Units& units, const Options& options) {
  return {problem,
          units,
          options.step,
          options.stopping.accuracy,
          options.stopping.max_iterations,
          options.seed,
          options.keep_atoms,
          options.stopping.tolerance,
          !options.began_with.empty()};
}

}  // namespace

Solver::Solver(std::unique_ptr<const Problem> problem, std::unique_ptr<Units> units,
               const Options& options, Choice choice)
    : problem_(std::move(problem)),
      units_(std::move(units)),
      options_(options),
      choice_(std::move(choice)),
      traits_(choice_.method->traits()),
      budget_(InForce(options), choice_.planned_iterations, traits_.default_iterations),
      oracles_(*problem_, *units_, traits_.premises, InForce(options).max_calls),
      progress_(traits_, oracles_.noise()),
      runaway_(*problem_, *units_) {
  SuitToMethod();
  current_.x = problem_->x0;
  // With nonlinear constraints, a lower objective does not make a point the better one.
  options_.point = problem_->factored || !problem_->constraints.empty()
                       ? PointKind::kLast
                       : PointToReturn(options, traits_, problem_->HasValues());
}

void Solver::SuitToMethod() {
  traits_ = choice_.method->traits();
  const CertificateKind kind = ChooseCertificate(*problem_, traits_);
  error_bounds_ = std::make_unique<ErrorBounds>(*problem_, oracles_.audit(), traits_, kind,
                                                options_.stopping.accuracy.has_value());
  test_.reset();
  if (kind == CertificateKind::kNone) return;
  test_ = std::make_unique<ConvergenceTest>(*problem_, *units_, kind, options_.stopping.tolerance);
}

void Solver::ChangeToBundle() {
  met_kink_ = true;
  choice_ = ChooseForKink(MakeSetup(*problem_, *units_, options_));
  SuitToMethod();
}

absl::StatusOr<std::unique_ptr<Solver>> Solver::Create(Problem problem, const Options& options) {
  THALWEG_RETURN_IF_ERROR(Within("problem", Validate(problem)));
  THALWEG_RETURN_IF_ERROR(Within("stopping", Validate(options.stopping)));
  if (const absl::string_view lack = GradientCheckLacks(problem);
      options.check_gradient && !lack.empty()) {
    return Incompatible("check_gradient", lack);
  }
  if (NeedsModelConstants(options)) {
    DeclareKnownConstants(options.method && std::holds_alternative<Svrg>(*options.method), problem);
  }
  // Only these can lead to a bound on the error, which would be false.
  const bool may_bound =
      options.method || options.stopping.accuracy || !problem.HasProx() || options.keep_atoms;
  if (may_bound && problem.model() != nullptr && problem.model()->SeemsIndefinite()) {
    if (options.stopping.accuracy) {
      return Incompatible("stopping.accuracy",
                          "needs a convex objective, but the quadratic is indefinite");
    }
    problem.constants.nonconvex = true;
  }
  // Nobody expects these to be convex.
  if (problem.HasResponses() && !options.stopping.accuracy) problem.constants.nonconvex = true;
  auto owned = std::make_unique<const Problem>(std::move(problem));
  auto units = std::make_unique<Units>(*owned);
  const Wishes wishes{options.lazy, options.point == PointKind::kAveraged, options.began_with};
  absl::StatusOr<Choice> choice =
      Choose(options.method, wishes, MakeSetup(*owned, *units, options));
  THALWEG_RETURN_IF_ERROR(choice.status());
  THALWEG_RETURN_IF_ERROR(ValidateReporting(options, choice->name, *choice->method));
  return std::unique_ptr<Solver>(
      new Solver(std::move(owned), std::move(units), options, *std::move(choice)));
}

Solver::Event Solver::Advance(Clock::time_point slice_end) {
  if (finished_) return Event::kFinished;
  oracles_.set_slice_end(slice_end);
  if (run_) {
    oracles_.Resume();
  } else {
    run_.emplace(Run(std::nullopt));
  }
  // An iterative projection gives up on very long steps, which a method takes once it has arrived.
  while (!run_->done() && oracles_.wait() == Oracles::Wait::kHalted &&
         oracles_.halt().reason == StopReason::kStalled && std::exchange(in_method_, false)) {
    run_.reset();
    run_.emplace(Run(oracles_.halt()));
  }
  if (std::exchange(new_iterate_, false)) return Event::kIterate;
  if (run_->done()) {
    Stop(run_->Take());
  } else if (oracles_.wait() == Oracles::Wait::kHalted) {
    Stop(oracles_.halt());
  } else if (const Outcome late = budget_.CheckTime()) {
    Stop(*late);
  } else {
    return oracles_.wait() == Oracles::Wait::kAnswer ? Event::kQuery : Event::kPaused;
  }
  return Event::kFinished;
}

void Solver::Stop(Halt halt) {
  if (std::exchange(finished_, true)) return;
  run_.reset();
  if (options_.keep_atoms) atoms_ = std::move(*choice_.method->atoms());
  factors_ = choice_.method->TakeFactors();
  if (options_.inverse_hessian && iterations_ > 0 && current_.x.size() <= kLargestReportedSquare) {
    estimates_.inverse_hessian = choice_.method->InverseHessian();
  }
  // The solve may be ending for lack of memory, and the result needs some.
  choice_.method.reset();
  test_.reset();
  halt_ = std::move(halt);
  if (oracles_.audit().Found(Finding::kGradientMismatch) && !gradient_checked_) {
    absl::StrAppend(&halt_.message, "; see also the warning about the gradient");
  }
  if (!progress_.best().InDomain()) {
    current_ = Iterate();
    current_.x = problem_->x0;
    current_.value = kNaN;
  } else if (!selected_) {
    Select(IterateToReturn());
  }
  Estimate();
}

TangentSurvey Solver::SurveyConstraints() {
  return {*problem_, current_, units_->Sizes(current_.x), oracles_.noise(),
          options_.stopping.tolerance};
}

// The solve may be ending for an interrupt or for lack of memory, and must then do without these.
void Solver::Estimate() {
  const bool constrained = !problem_->constraints.empty();
  if (constrained) estimates_.violation = kNaN;
  try {
    if (constrained && current_.responses) {
      estimates_.violation = current_.responses->WorstViolation();
      estimates_.multipliers = SurveyConstraints().multipliers();
    }
    if (problem_->HasResiduals()) EstimateCovariance(*problem_, current_, estimates_);
  } catch (const std::exception&) {
    if (problem_->HasResiduals()) estimates_.no_covariance = "the solve was stopped at once";
  }
}

// Makes `current_`, which is the last iterate, the result of this kind. A mean is put there first.
void Solver::Select(PointKind kind) {
  const Iterate& best = progress_.best();
  // It may be the best and not recorded yet, if the solve stopped while it was being measured.
  const bool is_best = current_.x == best.x ||
                       current_.Objective() < best.Objective() - RoundingNoise(current_, best);
  const bool replace = kind == PointKind::kBest && !is_best;
  if (replace) current_ = best;
  error_bounds_->Label(
      current_, !replace && kind != PointKind::kAveraged,
      kind == PointKind::kAveraged || ((replace || is_best) && problem_->HasValues()));
  point_kind_ = traits_.iterates_are_means && iterations_ > 0 ? PointKind::kAveraged : kind;
  selected_ = true;
}

// `outcome` is empty, unless this takes over from a run that was abandoned in mid-step.
Task<Halt> Solver::Run(Outcome outcome) {
  if (!outcome && iterations_ == 0) outcome = co_await Start();
  for (;;) {
    if (!outcome) outcome = co_await Review();
    if (!outcome) outcome = co_await Step();
    if (outcome && !selected_) {
      const bool sharper = co_await Sharpen(outcome->reason);
      if (sharper) outcome.reset();
    }
    if (outcome && outcome->reason == StopReason::kStalled && !selected_) {
      outcome = co_await Reconsider(*outcome);
    }
    if (outcome) co_return co_await Conclude(*outcome);
  }
}

Task<Outcome> Solver::Start() {
  Outcome fault;
  if (!problem_->factored) fault = co_await PlaceStart();
  if (fault) co_return fault;
  progress_.Start(current_);
  if (UsesUnits()) units_->Start(current_);
  if (options_.check_gradient) {
    fault = co_await CheckGradient(oracles_, *problem_, *units_, current_);
  }
  if (!fault && test_) fault = co_await test_->Measure(oracles_, current_);
  if (fault) co_return fault;
  Sample probe;
  if (test_) co_await Probe(probe);
  if (probe.InDomain()) test_->Observe(oracles_.noise(), probe, current_);
  fault = co_await BeginMethod(probe);
  if (traits_.measures_itself) progress_.Start(current_);
  error_bounds_->Update(*choice_.method, 0, current_);
  progress_.Record(current_, 0);
  co_return fault;
}

Task<Outcome> Solver::BeginMethod(const Sample& probe) {
  choice_.method->Start(current_, probe);
  if (!traits_.measures_itself) co_return std::nullopt;
  co_return co_await choice_.method->Measure(oracles_, current_);
}

// Changes the method if the iterate is at a kink.
Task<Outcome> Solver::LookForKink() {
  Sample beyond;
  const bool found = co_await FindKink(oracles_, *units_, current_, beyond);
  if (!found) co_return std::nullopt;
  ChangeToBundle();
  progress_.Forgive(iterations_);
  co_return co_await BeginMethod(beyond);
}

// For a method that begins, or begins again, at the current point.
Task<Done> Solver::Probe(Sample& probe) {
  // Where a value costs far less than a gradient, a line search finds the first step sooner.
  if (current_.certificate == 0 || (traits_.glances && oracles_.CanGlance())) co_return Done{};
  // At the start the test has just taken the same step, which may have cost a round trip.
  const bool known =
      restarted_at_ == kInfinity && (traits_.adapts || units_->metric().is_euclidean());
  Vector downhill;
  if (known) {
    downhill = test_->Downhill(current_);
  } else {
    const Metric metric = traits_.adapts ? units_->metric() : Metric(current_.x.size());
    downhill = co_await FindDownhill(oracles_, metric, current_);
  }
  co_await ProbeNearby(oracles_, units_->each(), current_, downhill, probe);
  if (probe.InDomain()) units_->Observe(current_, probe);
  units_->Revise();
  co_return Done{};
}

Task<Outcome> Solver::PlaceStart() {
  const auto project = [&](const Vector& v) {
    return traits_.adapts ? Project(units_->metric(), v, current_) : Project(v, current_.x);
  };
  if (problem_->set && problem_->set->Rows() != nullptr) {
    // Where the projection onto linear constraints is 0, its refinements leave a rounding of a
    // rounding, which would pass for the size of the variables.
    constexpr double kResidue = 1e4 * kEpsilon * kEpsilon;
    co_await oracles_.Ask(project(problem_->x0));
    const double left = Norm(current_.x);
    const Vector origin = Vector::Zero(current_.x.size());
    if (left > 0 && left < kResidue * Norm(problem_->x0)) co_await oracles_.Ask(project(origin));
  } else if (problem_->CanProject()) {
    oracles_.Add(project(problem_->x0));
  } else if (problem_->HasPenalty()) {
    co_await oracles_.Ask(EvaluatePenalty(current_));
    // A client's penalty can be infinite, and then its prox is the way into its domain.
    if (current_.penalty == kInfinity) oracles_.Add(Prox(problem_->x0, 1, current_));
  }
  if (traits_.chooses_start) {
    co_await oracles_.Ask();
    Outcome fault = co_await choice_.method->ChooseStart(oracles_, current_.x);
    if (fault) co_return fault;
  }
  if (problem_->set) oracles_.Add(EvaluatePenalty(current_));
  co_await oracles_.Ask(Evaluate(current_));
  if (current_.InDomain()) co_return std::nullopt;
  co_return Halt{StopReason::kOracleError,
                 absl::StrCat("the oracle is not finite at the start: ", oracles_.domain_fault())};
}

// Measuring a long step takes many times as long as a textbook method does to make it. Far from
// success such steps are much alike, so a few stand for all.
bool Solver::IsRoutine() const {
  constexpr Index kLong = 4096;
  constexpr std::int64_t kStepsPerSample = 8;
  return !traits_.adapts && current_.x.size() >= kLong && iterations_ > 3 &&
         (iterations_ + 1) % kStepsPerSample != 0 &&
         current_.certificate > 1e3 * current_.threshold;
}

Task<Outcome> Solver::Step() {
  const bool observes = UsesUnits() && !IsRoutine();
  if (observes) previous_ = current_;
  const std::int64_t gradients = oracles_.gradients();
  in_method_ = true;
  Outcome outcome = co_await choice_.method->Step(oracles_, current_);
  in_method_ = false;
  if (outcome) co_return outcome;
  if (observes) {
    units_->Follow(current_.x);
    units_->Observe(previous_, current_);
    if (std::has_single_bit(static_cast<std::uint64_t>(iterations_ + 1))) {
      if (units_->Revise() && traits_.adapts) choice_.method->Rescale(current_, previous_);
      // The first few chords are too few to stand alone.
      if (iterations_ + 1 >= 16) units_->Forget();
    }
  }
  if (traits_.measures_itself) {
    outcome = co_await choice_.method->Measure(oracles_, current_);
  } else if (choice_.yields_to_kink && kinks_.Suspects(oracles_.noise(), previous_, current_,
                                                       oracles_.gradients() - gradients)) {
    outcome = co_await LookForKink();
  }
  if (test_) {
    if (observes) test_->Observe(oracles_.noise(), previous_, current_);
    outcome = co_await test_->Measure(oracles_, current_);
  }
  error_bounds_->Update(*choice_.method, ++iterations_, current_);
  progress_.Record(current_, iterations_);
  if (outcome) co_return outcome;
  new_iterate_ = true;
  co_await oracles_.Pause();
  co_return std::nullopt;
}

// Optimality comes before the budgets, so that the last iterate they allow can still converge.
Task<Outcome> Solver::Review() {
  const auto& target = options_.stopping.target;
  if (target && current_.Objective() <= *target &&
      (problem_->constraints.empty() || SurveyConstraints().infeasibility() <= 1)) {
    Select(PointKind::kLast);
    co_return Halt{StopReason::kTargetReached,
                   absl::StrCat("the objective has reached the target, ", *target)};
  }
  Outcome outcome;
  if (!traits_.measures_itself) {
    outcome = co_await TestOptimality();
  } else if (current_.Certified()) {
    outcome = Converged();
  }
  if (!outcome && test_ && traits_.course == Method::Course::kDescends) {
    outcome = co_await runaway_.Review(oracles_, current_, iterations_);
  }
  if (!outcome) outcome = progress_.Review(current_, iterations_);
  co_return outcome ? outcome : budget_.Check(iterations_, current_.guarantee);
}

Task<Outcome> Solver::TestOptimality() {
  const auto& accuracy = options_.stopping.accuracy;
  // An accuracy takes the place of the tolerance, for as long as there is hope of proving it.
  const bool by_accuracy = accuracy && oracles_.audit().TangentsHold();
  if ((by_accuracy || !traits_.certifies_by_gap) && error_bounds_->has_gap()) {
    if (error_bounds_->CertifyByGap(
            current_,
            accuracy.value_or(AllowedGap(current_, *units_, options_.stopping.tolerance)))) {
      co_return Converged();
    }
  }
  if (accuracy && !current_.guarantee.in_expectation &&
      Meets(current_.guarantee.error, *accuracy)) {
    co_await SelectAtEnd();
    if (!Meets(current_.guarantee.error, *accuracy)) Select(PointKind::kBest);
    if (ErrorBounds::CertifyByGuarantee(current_, *accuracy)) co_return Converged();
    co_return Halt{StopReason::kMaxIterations,
                   "the planned iterations are done, but the guarantee is not for this point"};
  }
  if (test_ && (!by_accuracy || current_.certificate == 0)) {
    const bool converged = co_await test_->Confirm(oracles_, current_, iterations_);
    if (converged) co_return Converged();
    LearnFromTest(current_);
  }
  co_return std::nullopt;
}

// Unlike Stop(), this can still ask the oracle, which the mean point needs.
Task<Done> Solver::SelectAtEnd() {
  if (options_.point == PointKind::kAveraged && traits_.keeps_mean) {
    Iterate mean;
    mean.x = choice_.method->Mean();
    co_await oracles_.Ask(EvaluatePenalty(mean), Evaluate(mean));
    if (mean.InDomain()) {
      current_ = std::move(mean);
      Select(PointKind::kAveraged);
      co_return Done{};
    }
  }
  Select(IterateToReturn());
  co_return Done{};
}

void Solver::LearnFromTest(const Iterate& point) {
  const std::span<const Sample> probes = test_->probes();
  if (probes.empty()) return;
  for (const Sample& probe : probes) units_->Observe(point, probe);
  if (units_->Revise() && traits_.adapts) choice_.method->Rescale(current_, probes.back());
  for (const Sample& probe : probes) choice_.method->NoteProbe(point, probe);
}

// The checks that come between the end of the iterations and the result.
Task<Halt> Solver::Conclude(Halt halt) {
  const bool converged = halt.reason == StopReason::kConverged;
  if (converged && !oracles_.audit().SetIsSound()) {
    halt = {StopReason::kStalled,
            "the certificate is met, but it rests on an oracle that is at fault; see the warning"};
  } else if (converged || halt.reason == StopReason::kDiverged) {
    // A gradient of the wrong sign vanishes at a maximum.
    Outcome fault = co_await CheckSuspectGradient(halt.cause);
    if (fault && !converged) fault->reason = halt.reason;
    // A term that is missing from the gradient may well vanish at the start.
    if (!fault && converged && options_.check_gradient && iterations_ > 0) {
      fault = co_await CheckGradient(oracles_, *problem_, *units_, current_);
    }
    if (fault) halt = *fault;
  }
  if (halt.reason == StopReason::kConverged && !selected_) Select(PointKind::kLast);
  if (halt.reason == StopReason::kMaxIterations && !selected_) co_await SelectAtEnd();
  co_return halt;
}

Halt Solver::Converged() const { return {StopReason::kConverged, DescribeCertificate(current_)}; }

Checkpoint Solver::Save() {
  Checkpoint checkpoint;
  Archive archive = Archive::Saving(checkpoint);
  Visit(archive);
  return checkpoint;
}

absl::Status Solver::Restore(const Checkpoint& checkpoint) {
  Archive archive = Archive::Loading(checkpoint);
  Visit(archive);
  return archive.status();
}

void Solver::Visit(Archive& archive) {
  archive.Field("iterations", iterations_);
  archive.Field("current", current_);
  archive.Field("units", *units_);
  if (!archive.Lacks("met_kink")) archive.Field("met_kink", met_kink_);
  if (met_kink_ && choice_.yields_to_kink) ChangeToBundle();
  archive.Field("kinks", kinks_);
  archive.Field("method", *choice_.method);
  archive.Field("oracles", oracles_);
  if (test_) archive.Field("test", *test_);
  archive.Field("runaway", runaway_);
  if (!archive.Lacks("restarted_at")) archive.Field("restarted_at", restarted_at_);
  if (!archive.Lacks("sharpened_at")) archive.Field("sharpened_at", sharpened_at_);
  archive.Field("progress", progress_);
  archive.Field("bounds", *error_bounds_);
}

}  // namespace thalweg::core

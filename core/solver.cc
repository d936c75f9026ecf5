#include "core/solver.h"

#include <cmath>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/oracles/gradient_check.h"
#include "core/refusal.h"

namespace thalweg::core {

Solver::Solver(std::unique_ptr<const Problem> problem, const Options& options, Choice choice)
    : problem_(std::move(problem)),
      options_(options),
      choice_(std::move(choice)),
      traits_(choice_.method->traits()),
      budget_(InForce(options), choice_.planned_iterations, traits_.default_iterations),
      oracles_(*problem_, traits_.premises, InForce(options).max_calls),
      certifier_(std::make_unique<Certifier>(*problem_, ChooseCertificate(*problem_, traits_),
                                             options.stopping.tolerance)),
      progress_(traits_.course),
      bounds_(*problem_, oracles_.audit(), traits_, ChooseCertificate(*problem_, traits_),
              options.stopping.accuracy.has_value()) {
  current_.x = problem_->x0;
  options_.point = problem_->factored ? PointKind::kLast
                                      : PointToReturn(options, traits_, problem_->HasValues());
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
  auto owned = std::make_unique<const Problem>(std::move(problem));
  absl::StatusOr<Choice> choice =
      Choose(options.method,
             {*owned, options.step, options.stopping.accuracy, options.stopping.max_iterations,
              options.seed, options.keep_atoms, options.stopping.tolerance});
  THALWEG_RETURN_IF_ERROR(choice.status());
  THALWEG_RETURN_IF_ERROR(ValidateReporting(options, choice->name, *choice->method));
  return std::unique_ptr<Solver>(new Solver(std::move(owned), options, *std::move(choice)));
}

Solver::Event Solver::Advance(Clock::time_point slice_end) {
  if (finished_) return Event::kFinished;
  oracles_.set_slice_end(slice_end);
  if (run_) {
    oracles_.Resume();
  } else {
    run_.emplace(Run());
  }
  if (std::exchange(new_iterate_, false)) return Event::kIterate;
  // An iterative projection gives up on very long steps, which a method takes once it has arrived.
  const bool halted = !run_->done() && oracles_.wait() == Oracles::Wait::kHalted;
  if (halted && oracles_.halt().reason == StopReason::kStalled && iterations_ > 0 &&
      !reconsidered_) {
    run_.reset();
    run_.emplace(Reconsider(oracles_.halt()));
  }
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
  // The solve may be ending for lack of memory, and the result needs some.
  choice_.method.reset();
  certifier_.reset();
  halt_ = std::move(halt);
  constexpr absl::string_view kDisagree = "the gradient and the values disagree";
  if (oracles_.audit().Found(Finding::kGradientMismatch) &&
      problem_->GradientSource() != Oracle::kValue &&
      !absl::StrContains(halt_.message, kDisagree)) {
    absl::StrAppend(&halt_.message, "; also, ", kDisagree, ", as the warning shows");
  }
  if (problem_->GradientSource() == Oracle::kValue && absl::StartsWith(halt_.message, kDisagree)) {
    halt_.message =
        "finite differences are too inexact to go further; give a gradient, or raise the tolerance";
  }
  if (!progress_.best().InDomain()) {
    current_ = Iterate();
    current_.x = problem_->x0;
    current_.value = kNaN;
  } else if (!selected_) {
    Select(IterateToReturn());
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
  bounds_.Label(current_, !replace && kind != PointKind::kAveraged,
                kind == PointKind::kAveraged || ((replace || is_best) && problem_->HasValues()));
  point_kind_ = traits_.iterates_are_means && iterations_ > 0 ? PointKind::kAveraged : kind;
  selected_ = true;
}

Task<Halt> Solver::Run() {
  Outcome outcome;
  if (iterations_ == 0) outcome = co_await Start();
  while (!outcome) {
    outcome = co_await Review();
    if (!outcome) outcome = co_await Step();
  }
  if (outcome->reason == StopReason::kStalled && !selected_) {
    outcome = co_await Reconsider(*outcome);
  }
  // A term that is missing from the gradient may well vanish at the start.
  if (outcome->reason == StopReason::kConverged && options_.check_gradient && iterations_ > 0) {
    const Outcome fault = co_await CheckGradient(oracles_, *problem_, current_);
    if (fault) co_return *fault;
  }
  if (outcome->reason == StopReason::kMaxIterations && !selected_) co_await SelectAtEnd();
  co_return *outcome;
}

Task<Outcome> Solver::Start() {
  Outcome fault;
  if (!problem_->factored) fault = co_await PlaceStart();
  if (fault) co_return fault;
  progress_.Start(current_);
  if (options_.check_gradient) fault = co_await CheckGradient(oracles_, *problem_, current_);
  if (!fault) fault = co_await certifier_->Start(oracles_, current_);
  if (fault) co_return fault;
  choice_.method->Start(current_, certifier_->probe());
  if (traits_.measures_itself) {
    fault = co_await choice_.method->Measure(oracles_, current_);
    progress_.Start(current_);
  }
  bounds_.Update(*choice_.method, 0, current_);
  progress_.Record(current_, 0);
  co_return fault;
}

Task<Outcome> Solver::PlaceStart() {
  if (problem_->CanProject()) {
    oracles_.Add(Project(problem_->x0, current_.x));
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

Task<Outcome> Solver::Step() {
  Outcome outcome = co_await choice_.method->Step(oracles_, current_);
  if (outcome) co_return outcome;
  if (traits_.measures_itself) {
    outcome = co_await choice_.method->Measure(oracles_, current_);
  } else {
    outcome = co_await certifier_->Observe(oracles_, current_, iterations_ + 1);
  }
  bounds_.Update(*choice_.method, ++iterations_, current_);
  progress_.Record(current_, iterations_);
  if (outcome) co_return outcome;
  new_iterate_ = true;
  co_await oracles_.Pause();
  co_return std::nullopt;
}

// Optimality comes before the budgets, so that the last iterate they allow can still converge.
Task<Outcome> Solver::Review() {
  const auto& target = options_.stopping.target;
  if (target && current_.Objective() <= *target) {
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
  if (!outcome) outcome = progress_.Review(current_, iterations_);
  co_return outcome ? outcome : budget_.Check(iterations_, current_.guarantee);
}

Task<Outcome> Solver::TestOptimality() {
  const auto& accuracy = options_.stopping.accuracy;
  // An accuracy takes the place of the tolerance, for as long as there is hope of proving it.
  const bool by_accuracy = accuracy && oracles_.audit().TangentsHold();
  if ((by_accuracy || !traits_.certifies_by_gap) && bounds_.has_gap()) {
    if (bounds_.CertifyByGap(current_, accuracy.value_or(certifier_->AllowedGap(current_)))) {
      co_return Converged();
    }
  }
  if (accuracy && !current_.guarantee.in_expectation &&
      Meets(current_.guarantee.error, *accuracy)) {
    co_await SelectAtEnd();
    if (!Meets(current_.guarantee.error, *accuracy)) Select(PointKind::kBest);
    if (Bounds::CertifyByGuarantee(current_, *accuracy)) co_return Converged();
    co_return Halt{StopReason::kMaxIterations,
                   "the planned iterations are done, but the guarantee is not for this point"};
  }
  if (!by_accuracy || current_.certificate == 0) {
    const bool converged = co_await certifier_->Confirm(oracles_, current_);
    if (converged) co_return Converged();
    if (certifier_->found_flat()) choice_.method->NoteFlatDirection(current_, certifier_->probe());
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

// A method also stalls when it has arrived.
Task<Halt> Solver::Reconsider(Halt stall) {
  reconsidered_ = true;
  if (auto disagreement = progress_.FindDisagreement(current_)) stall.message = *disagreement;
  Iterate& best = progress_.best();
  // Steps that rounding has come to dominate say nothing of the distance to the minimizer.
  if (best.kind == CertificateKind::kNewtonStep) best.certificate = current_.certificate = kNaN;
  // Noise in the values can make a point the best that is less accurate than the last one.
  const bool try_last =
      options_.point == PointKind::kLast || current_.certificate < best.certificate;
  if (try_last) {
    const bool converged = co_await certifier_->ConfirmLast(oracles_, current_);
    if (converged) co_return Converged();
  }
  if (options_.point != PointKind::kLast && !traits_.measures_itself) {
    bool converged =
        !traits_.certifies_by_gap && bounds_.CertifyByGap(best, certifier_->AllowedGap(best));
    if (!converged) converged = co_await certifier_->ConfirmLast(oracles_, best);
    if (converged) {
      if (current_.x == best.x) current_ = best;  // The same point, but with its new certificate.
      Select(PointKind::kBest);
      co_return Converged();
    }
  }
  if (bounds_.AtEdge(best)) {
    stall.message = "x has reached the edge of the declared distance, which may be too short";
  }
  if (!std::isnan(best.certificate)) {
    absl::StrAppend(&stall.message, " (", DescribeCertificate(best), ")");
  }
  co_return stall;
}

Halt Solver::Converged() {
  // A gradient of the wrong sign vanishes at a maximum, and a certificate needs the set's oracle.
  std::optional<std::string> doubt = progress_.FindDisagreement(current_);
  if (!oracles_.audit().SetIsSound()) {
    doubt = "the certificate is met, but it rests on an oracle that is at fault; see the warning";
  }
  if (oracles_.audit().Found(Finding::kGradientMismatch)) {
    doubt =
        problem_->GradientSource() == Oracle::kValue
            ? "the certificate is met, but finite differences do not fit the values; see the "
              "warning"
            : "the certificate is met, but the gradient and the values disagree; see the warning";
  }
  if (doubt) return {StopReason::kStalled, *doubt};
  if (!selected_) Select(PointKind::kLast);
  return {StopReason::kConverged, DescribeCertificate(current_)};
}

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
  archive.Field("method", *choice_.method);
  archive.Field("oracles", oracles_);
  archive.Field("certifier", *certifier_);
  archive.Field("progress", progress_);
  archive.Field("bounds", bounds_);
}

}  // namespace thalweg::core

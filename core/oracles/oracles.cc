#include "core/oracles/oracles.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/oracles/built_in.h"
#include "core/oracles/evaluator.h"

namespace thalweg::core {

namespace {

// A long batch is split, to stay within the 4 MB that a gRPC client takes by default.
constexpr Index kMostEntriesInQuery = 400'000;

absl::string_view ReplyName(Oracle oracle) {
  switch (oracle) {
    case Oracle::kValue:
      return "value";
    case Oracle::kValueAndGradient:
    case Oracle::kGradient:
    case Oracle::kComponentGradient:
      return "gradient";
    case Oracle::kPartialDerivatives:
      return "vector of partial derivatives";
    case Oracle::kHessian:
      return "Hessian";
    case Oracle::kProjection:
      return "projection";
    case Oracle::kLinearMinimization:
      return "answer of the linear oracle (lmo)";
    case Oracle::kBregmanStep:
      return "Bregman step";
    case Oracle::kSeparation:
      return "separating normal";
    case Oracle::kProx:
      return "prox";
    case Oracle::kPenaltyValue:
      return "penalty";
    default:
      return "reply";
  }
}

}  // namespace

Oracles::Oracles(const Problem& problem, const Units& units, Audit::Premises premises,
                 std::optional<std::int64_t> max_calls)
    : problem_(problem),
      source_(problem.GradientSource()),
      max_calls_(max_calls),
      noise_(problem.float32),
      audit_(problem, units, premises) {
  if (Evaluator::IsNeeded(problem))
    evaluator_ = std::make_unique<Evaluator>(problem, *this, noise_);
}

Oracles::~Oracles() = default;

void Oracles::Visit(Archive& archive) {
  counts_.Visit(archive, source_.value_or(Oracle::kComponentGradient));
  archive.Field("round_trips", round_trips_);
  archive.Field("noise", noise_);
  archive.Field("recent", recent_);
  archive.Field("audit", audit_);
  if (evaluator_) evaluator_->Visit(archive);
}

Oracles::Suspension Oracles::Suspend(Wait wait) {
  wait_ = wait;
  return {{}, this};
}

Task<Done> Oracles::Pause() {
  co_await Suspend(Wait::kTurn);
  co_return Done{};
}

Task<Done> Oracles::Reserve(double doubles) {
  constexpr double kWorthAPause = 1 << 17;
  const double before = std::exchange(reserved_, std::max(reserved_, doubles));
  if (doubles > std::max(before, kWorthAPause)) co_await Suspend(Wait::kTurn);
  co_return Done{};
}

Task<Done> Oracles::CountCall() {
  if (Clock::now() >= slice_end_) co_await Suspend(Wait::kTurn);
  if (!Affords(calls() + 1)) co_await Suspend(Wait::kHalted);
  counts_.Add(Oracle::kValueAndGradient);
  co_return Done{};
}

Task<Done> Oracles::RunBatch() {
  if (Clock::now() >= slice_end_) co_await Suspend(Wait::kTurn);
  bool sound = true;
  for (std::size_t next = 0; sound && next < batch_.size();) {
    sound = WithinBudget(std::span(batch_).subspan(next)) && Dispatch(next);
    if (sound && composed_) {
      const Call call = *composed_;
      composed_.reset();
      co_await Compose(call);
    } else if (sound && !query_.empty()) {
      co_await Suspend(Wait::kAnswer);
      sound = AcceptAnswer();
    }
  }
  batch_.clear();
  if (!sound) co_await Suspend(Wait::kHalted);
  co_return Done{};
}

Task<Done> Oracles::Compose(Call call) {
  Sample& at = *call.sample;
  std::string fault = co_await evaluator_->Run(call);
  if (problem_.objective) counts_.Add(Oracle::kValueAndGradient);
  if (!fault.empty()) absl::StrAppend(&fault, " in the query up to call ", calls());
  if (call.oracle != Oracle::kValue || !fault.empty()) AcceptEvaluation(at, std::move(fault));
  co_return Done{};
}

Task<Done> Oracles::Send(std::vector<RemoteCall> query, std::span<const Vector> bases) {
  const auto cost = std::ranges::count_if(query, IsOnObjective, &Call::oracle);
  if (!Affords(calls() + cost)) co_await Suspend(Wait::kHalted);
  query_ = std::move(query);
  bases_ = bases;
  co_await Suspend(Wait::kAnswer);
  bases_ = {};
  ++round_trips_;
  for (const RemoteCall& call : query_) {
    counts_.Add(call.oracle);
    if (!RequireValue(call)) co_await Suspend(Wait::kHalted);
  }
  co_return Done{};
}

bool Oracles::Glimpse(std::size_t position, const Vector& values, Sample& at) const {
  return evaluator_ && position < query_.size() &&
         evaluator_->Glimpse(query_[position], bases_, values, at);
}

Task<Done> Oracles::Reject(std::string fault) {
  Fail(StopReason::kOracleError, std::move(fault));
  co_await Suspend(Wait::kHalted);
  co_return Done{};
}

Task<bool> Oracles::Sharpen(Sample& at) {
  FiniteDifferences* differences = evaluator_ ? evaluator_->differences() : nullptr;
  if (differences == nullptr) co_return false;
  differences->Doubt();
  const double noise = noise_.InValues(at, at);
  Sample again = at;
  co_await Compose(Evaluate(again));
  if (!again.InDomain()) co_return false;
  const bool changed = Norm(again.gradient - at.gradient) > 5 * again.gradient_error ||
                       5 * again.gradient_error < at.gradient_error ||
                       noise_.InValues(at, at) > 10 * noise;
  at = std::move(again);
  co_return changed;
}

bool Oracles::WithinBudget(std::span<const Call> batch) {
  if (!max_calls_) return true;
  Index evaluation =
      (source_ ? 1 : 0) + (problem_.HasValues() && source_ != Oracle::kValueAndGradient ? 1 : 0);
  if (evaluator_) evaluation = 1;  // Send() sees to the rest.
  std::int64_t total = calls();
  for (const Call& call : batch) {
    if (IsOnObjective(call.oracle)) total += call.sample != nullptr ? evaluation : 1;
  }
  return Affords(total);
}

bool Oracles::Affords(std::int64_t total) {
  return !max_calls_ || total <= *max_calls_ ||
         Fail(StopReason::kMaxCalls,
              absl::StrCat("the budget of ", *max_calls_, " calls is spent"));
}

// Runs built-in calls and gathers remote ones, up to a call whose input the server has to see.
bool Oracles::Dispatch(std::size_t& next) {
  query_.clear();
  for (; next < batch_.size(); ++next) {
    const Call call = Resolve(batch_[next]);
    const bool evaluates = call.sample != nullptr;
    const bool remote =
        evaluates ? !problem_.objective || evaluator_ : problem_.IsRemote(call.oracle);
    const bool travels = remote && !(evaluates && (evaluator_ || !source_));
    if (!query_.empty() && remote && !(travels && SharesQuery(call))) break;
    const auto source = std::ranges::find(query_, call.input, &Call::vector);
    if (source != query_.end()) {
      // The client's gradient is not yet that of f if the server has more to add.
      const bool partial = problem_.addend || problem_.remote_weight != 1 || problem_.sharded;
      if (!travels || (partial && IsOnObjective(source->oracle))) break;
      Enqueue(call, static_cast<int>(source - query_.begin()));
      continue;
    }
    if (query_.size() > 1 && (std::ssize(query_) + 1) * call.input->size() > kMostEntriesInQuery)
      break;
    if (FollowsDomainFault(next)) continue;
    if (!IsFinite(*call.input) || !std::isfinite(call.step)) {
      return Fail(StopReason::kDiverged, "a step overflowed");
    }
    if (evaluates && !problem_.HasResponses() && recent_.Recall(*call.sample)) continue;

    if (evaluates && evaluator_) {
      composed_ = call;
      ++next;
      break;
    }
    if (remote) {
      Enqueue(call, std::nullopt);
      continue;
    }
    if (!RunBuiltIn(problem_, call, scratch_)) {
      return Fail(StopReason::kStalled,
                  absl::StrCat(call.oracle == Oracle::kLinearMinimization ? "the linear oracle of"
                                                                          : "the projection onto",
                               " the set did not reach its accuracy"));
    }
    CountBuiltIn(call.oracle);
    if (!Accept(call)) return false;
  }
  return true;
}

// Shards are asked for f alone, and the client for the rest.
bool Oracles::SharesQuery(const Call& call) const {
  return !problem_.sharded || IsOnObjective(call.oracle) == IsOnObjective(query_.front().oracle);
}

// Methods ask for a prox and a penalty whether or not the problem has one.
void Oracles::CountBuiltIn(Oracle oracle) {
  if (problem_.penalty || (oracle != Oracle::kProx && oracle != Oracle::kPenaltyValue)) {
    counts_.Add(oracle);
  } else if (oracle == Oracle::kProx && problem_.set) {
    counts_.Add(Oracle::kProjection);
  }
}

// The prox of a client's set is its projection.
Call Oracles::Resolve(Call call) const {
  if (call.oracle != Oracle::kProx || !problem_.IsRemote(Oracle::kProjection)) return call;
  *call.value = 0;
  return Project(*call.input, *call.vector);
}

// A gradient from outside the domain is no input for anything.
bool Oracles::FollowsDomainFault(std::size_t position) const {
  return std::ranges::any_of(std::span(batch_).first(position), [&](const Call& earlier) {
    return earlier.vector == batch_[position].input && earlier.sample != nullptr &&
           earlier.sample->value == kInfinity;
  });
}

// An evaluation becomes a call for the value and one for the gradient, as far as the client has
// them.
void Oracles::Enqueue(const Call& call, std::optional<int> source) {
  if (call.sample == nullptr || source_ == Oracle::kValueAndGradient) {
    query_.push_back({call, source});
    return;
  }
  Sample& at = *call.sample;
  at.value = kNaN;
  at.gradient.setZero(problem_.x0.size());
  if (problem_.HasValues()) {
    Sample* const completes = source_ ? nullptr : &at;
    query_.push_back(
        {{.oracle = Oracle::kValue, .input = &at.x, .value = &at.value, .sample = completes},
         source});
  }
  if (source_) {
    query_.push_back(
        {{.oracle = *source_, .input = &at.x, .vector = &at.gradient, .sample = &at}, source});
  }
}

bool Oracles::AcceptAnswer() {
  ++round_trips_;
  for (const RemoteCall& call : query_) {
    const Sample* input = call.source ? query_[*call.source].sample : nullptr;
    if (input != nullptr && input->value == kInfinity) continue;
    if (!call.reused) counts_.Add(call.oracle);
    const bool is_vertex = call.oracle == Oracle::kLinearMinimization;
    if (!is_vertex && !RequireValue(call)) return false;
    const bool whole = call.vector == nullptr || call.vector->size() == ExpectedLength(call);
    if (whole && IsOnObjective(call.oracle)) CompleteReply(problem_, call, scratch_);
    if (!Accept(call)) return false;
    if (is_vertex) audit_.CheckVertex(*call.input, *call.vector, *call.value);
    if (call.oracle == Oracle::kProjection || call.oracle == Oracle::kProx) {
      audit_.CheckProx(*call.input, call.step, *call.vector);
    }
  }
  return true;
}

bool Oracles::RequireValue(const RemoteCall& call) {
  return call.value == nullptr || !call.value_missing ||
         Fail(StopReason::kOracleError,
              absl::StrCat("the reply with the ", ReplyName(call.oracle), " has no `value`"));
}

Index Oracles::ExpectedLength(const Call& call) const {
  if (call.oracle == Oracle::kSeparation && call.vector->size() == 0) return 0;
  return ReplyLength(call.oracle, problem_.x0.size(), std::ssize(call.indices));
}

bool Oracles::Accept(const Call& call) {
  if (call.sample != nullptr && problem_.HasValues() && !std::isfinite(call.sample->value)) {
    return AcceptEvaluation(*call.sample);  // The gradient does not matter, and may be missing.
  }
  const bool on_objective = IsOnObjective(call.oracle);
  const auto fail = [&](const std::string& before, const std::string& after) {
    return Fail(StopReason::kOracleError,
                absl::StrCat(before, "the ", ReplyName(call.oracle),
                             on_objective ? " of call " : " after call ", calls(), after));
  };
  if (call.vector != nullptr && call.vector->size() != ExpectedLength(call)) {
    return fail("",
                absl::StrCat(" has length ", call.vector->size(), ", not ", ExpectedLength(call)));
  }
  if (call.sample != nullptr) return AcceptEvaluation(*call.sample);
  if (on_objective && call.oracle != Oracle::kHessian) return true;

  if (const Index i = call.vector != nullptr ? FirstNonFinite(*call.vector) : -1; i >= 0) {
    return fail(absl::StrCat("entry ", i, " of "), absl::StrCat(" is ", (*call.vector)[i]));
  }
  if (call.value == nullptr) return true;
  const double value = *call.value;
  const bool sound = call.oracle == Oracle::kPenaltyValue
                         ? value > -kInfinity
                         : std::isfinite(value) && (call.oracle == Oracle::kProx || value >= 0);
  return sound || fail("the value of ", absl::StrCat(" is ", value));
}

// `fault` says what is already known not to be finite.
bool Oracles::AcceptEvaluation(Sample& at, std::string fault) {
  if (fault.empty() && problem_.HasValues() && !std::isfinite(at.value)) {
    fault = absl::StrCat("the value of call ", calls(), " is ", at.value);
  } else if (const Index i = FirstNonFinite(at.gradient); fault.empty() && i >= 0) {
    fault = absl::StrCat("entry ", i, " of the gradient of call ", calls(), " is ", at.gradient[i]);
  }
  if (!fault.empty()) {
    domain_fault_ = std::move(fault);
    audit_.NoteDomainFault();
    at.value = kInfinity;
    at.responses.reset();
    at.gradient.setZero(problem_.x0.size());
  }
  // A chained call can bring a known point again.
  if (recent_.Remember(at) && at.value != kInfinity && source_) {
    noise_.Observe(at);
    audit_.CheckEvaluation(at, recent_.Previous(), calls());
  }
  return true;
}

bool Oracles::Fail(StopReason reason, std::string message) {
  halt_ = {reason, std::move(message)};
  return false;
}

}  // namespace thalweg::core

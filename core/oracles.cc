#include "core/oracles.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"

namespace thalweg::core {

namespace {

// Points recur when long trial steps are clipped to one corner, and when rounding makes a method
// cycle. Either is rare with many variables, where remembering costs the most.
std::size_t Remembered(Index dimension) { return std::clamp<Index>(1024 / dimension, 4, 64); }

absl::string_view ReplyName(Oracle oracle) {
  switch (oracle) {
    case Oracle::kValueAndGradient:
      return "gradient";
    case Oracle::kProjection:
      return "projection";
    case Oracle::kLinearMinimization:
      return "answer of the linear oracle (lmo)";
    case Oracle::kProx:
      return "prox";
    case Oracle::kPenaltyValue:
      return "penalty";
  }
  return "";
}

bool IsEvaluation(const Call& call) { return call.oracle == Oracle::kValueAndGradient; }

}  // namespace

Oracles::Oracles(const Problem& problem, std::optional<std::int64_t> max_calls)
    : problem_(problem), max_calls_(max_calls) {}

void Oracles::Visit(Archive& archive) {
  archive.Field("calls", calls_);
  archive.Field("round_trips", round_trips_);
  archive.Field("recent", recent_);
}

Oracles::Suspension Oracles::Suspend(Wait wait) {
  wait_ = wait;
  return {{}, this};
}

Task<Done> Oracles::Pause() {
  co_await Suspend(Wait::kTurn);
  co_return Done{};
}

Task<Done> Oracles::RunBatch() {
  if (Clock::now() >= slice_end_) co_await Suspend(Wait::kTurn);
  bool sound = WithinBudget();
  for (std::size_t next = 0; sound && next < batch_.size();) {
    sound = Dispatch(next);
    if (sound && !query_.empty()) {
      co_await Suspend(Wait::kAnswer);
      sound = AcceptAnswer();
    }
  }
  if (!sound) co_await Suspend(Wait::kHalted);
  co_return Done{};
}

bool Oracles::WithinBudget() {
  if (!max_calls_ || calls_ + std::ranges::count_if(batch_, IsEvaluation) <= *max_calls_) {
    return true;
  }
  return Fail(StopReason::kMaxCalls,
              absl::StrCat("the budget of ", *max_calls_, " calls is spent"));
}

// Runs built-in calls and gathers remote ones, up to a built-in call that needs a remote reply.
bool Oracles::Dispatch(std::size_t& next) {
  query_.clear();
  for (; next < batch_.size(); ++next) {
    const Call call = Resolve(batch_[next]);
    const bool remote = problem_.IsRemote(call.oracle);
    const auto source = std::ranges::find(query_, call.input, &Call::vector);
    if (source != query_.end()) {
      if (!remote) break;
      query_.push_back({call, static_cast<int>(source - query_.begin())});
      continue;
    }
    // A gradient from outside the domain is no input for anything.
    const auto done = std::span(batch_).first(next);
    const auto producer = std::ranges::find(done, call.input, &Call::vector);
    if (producer != done.end() && IsEvaluation(*producer) && *producer->value == kInfinity)
      continue;

    if (!IsFinite(*call.input) || !std::isfinite(call.step)) {
      return Fail(StopReason::kDiverged, "a step overflowed");
    }
    if (IsEvaluation(call) && Recall(call)) continue;
    if (remote) {
      query_.push_back({call, std::nullopt});
      continue;
    }
    RunBuiltIn(call);
    calls_ += IsEvaluation(call) ? 1 : 0;
    if (!Accept(call)) return false;
  }
  return true;
}

// The prox of a client's set is its projection.
Call Oracles::Resolve(Call call) const {
  if (call.oracle != Oracle::kProx || !problem_.IsRemote(Oracle::kProjection)) return call;
  *call.value = 0;
  return Project(*call.input, *call.vector);
}

void Oracles::RunBuiltIn(const Call& call) {
  const auto& [oracle, input, step, vector, value] = call;
  const Set* set = problem_.set.get();
  const Penalty* penalty = problem_.penalty.get();
  switch (oracle) {
    case Oracle::kValueAndGradient:
      vector->resize(input->size());
      *value = problem_.objective->Evaluate(*input, *vector);
      return;
    case Oracle::kProjection:
      set->Project(*input, *vector);
      return;
    case Oracle::kLinearMinimization:
      set->MinimizeLinear(*input, *vector);
      return;
    case Oracle::kProx:
      if (penalty != nullptr) penalty->Prox(*input, step, set != nullptr ? unprojected_ : *vector);
      if (set != nullptr) set->Project(penalty != nullptr ? unprojected_ : *input, *vector);
      if (problem_.IsSmooth()) *vector = *input;
      *value = penalty != nullptr ? penalty->Value(*vector) : 0;
      return;
    case Oracle::kPenaltyValue:
      *value = penalty != nullptr ? penalty->Value(*input) : 0;
      return;
  }
}

bool Oracles::AcceptAnswer() {
  ++round_trips_;
  for (const RemoteCall& call : query_) {
    if (call.source && IsEvaluation(query_[*call.source]) &&
        *query_[*call.source].value == kInfinity) {
      continue;
    }
    calls_ += IsEvaluation(call) && !call.reused ? 1 : 0;
    if (call.value != nullptr && call.value_missing) {
      return Fail(StopReason::kOracleError,
                  absl::StrCat("the reply with the ", ReplyName(call.oracle), " has no `value`"));
    }
    if (!Accept(call)) return false;
  }
  return true;
}

bool Oracles::Accept(const Call& call) {
  const Index dimension = problem_.x0.size();
  if (IsEvaluation(call) && !std::isfinite(*call.value)) {
    domain_fault_ = absl::StrCat("the value of call ", calls_, " is ", *call.value);
    call.vector->setZero(dimension);
    *call.value = kInfinity;
  }
  const auto subject = [&] {
    return absl::StrCat("the ", ReplyName(call.oracle),
                        IsEvaluation(call) ? " of call " : " after call ", calls_);
  };
  if (call.vector != nullptr) {
    const Vector& vector = *call.vector;
    if (vector.size() != dimension) {
      return Fail(StopReason::kOracleError, absl::StrCat(subject(), " has length ", vector.size(),
                                                         ", but x0 has length ", dimension));
    }
    if (const Index i = FirstNonFinite(vector); i >= 0) {
      std::string fault = absl::StrCat("entry ", i, " of ", subject(), " is ", vector[i]);
      if (!IsEvaluation(call)) return Fail(StopReason::kOracleError, std::move(fault));
      domain_fault_ = std::move(fault);
      *call.value = kInfinity;
    }
  }
  if (IsEvaluation(call)) {
    Remember(call);
  } else if (call.value != nullptr && !std::isfinite(*call.value) &&
             !(call.oracle == Oracle::kPenaltyValue && *call.value == kInfinity)) {
    return Fail(StopReason::kOracleError,
                absl::StrCat("the value of ", subject(), " is ", *call.value));
  }
  return true;
}

bool Oracles::Fail(StopReason reason, std::string message) {
  halt_ = {reason, std::move(message)};
  return false;
}

bool Oracles::BringToFront(const Vector& x) {
  const auto known = std::ranges::find(recent_, x, &Sample::x);
  if (known == recent_.end()) return false;
  std::rotate(recent_.begin(), known, known + 1);
  return true;
}

bool Oracles::Recall(const Call& call) {
  if (!BringToFront(*call.input)) return false;
  *call.value = recent_.front().value;
  *call.vector = recent_.front().gradient;
  return true;
}

void Oracles::Remember(const Call& call) {
  if (BringToFront(*call.input)) return;  // A chained call can bring a known point again.
  if (recent_.size() < Remembered(call.input->size())) recent_.emplace_back();
  std::ranges::rotate(recent_, recent_.end() - 1);
  recent_.front().x = *call.input;
  recent_.front().value = *call.value;
  recent_.front().gradient = *call.vector;
}

}  // namespace thalweg::core

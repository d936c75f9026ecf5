// The one door through which methods reach oracles, built in or remote.

#ifndef THALWEG_CORE_ORACLES_H_
#define THALWEG_CORE_ORACLES_H_

#include <chrono>
#include <coroutine>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/checkpoint.h"
#include "core/halt.h"
#include "core/problem.h"
#include "core/sample.h"
#include "core/task.h"

namespace thalweg::core {

using Clock = std::chrono::steady_clock;

// One use of an oracle. It points into the caller's buffers, which outlive the wait for it.
struct Call {
  Oracle oracle;
  const Vector* input = nullptr;
  double step = 0;
  Vector* vector = nullptr;  // where the reply's vector goes, if it has one
  double* value = nullptr;   // and its value
};

// Fills in the value and the gradient at `at.x`. Outside the domain, the value becomes +infinity.
inline Call Evaluate(Sample& at) {
  return {Oracle::kValueAndGradient, &at.x, 0, &at.gradient, &at.value};
}

// Fills in the penalty at `at.x`.
inline Call EvaluatePenalty(Sample& at) {
  return {Oracle::kPenaltyValue, &at.x, 0, nullptr, &at.penalty};
}

// Fills in `result.x` and its penalty with the prox, as Problem defines it.
inline Call Prox(const Vector& v, double step, Sample& result) {
  return {Oracle::kProx, &v, step, &result.x, &result.penalty};
}

inline Call Project(const Vector& v, Vector& projection) {
  return {Oracle::kProjection, &v, 0, &projection, nullptr};
}

// Minimizes the inner product with the gradient. Leaves `vertex` undefined outside the domain.
inline Call MinimizeLinear(const Sample& at, Vector& vertex) {
  return {Oracle::kLinearMinimization, &at.gradient, 0, &vertex, nullptr};
}

// A call that the client has to make.
struct RemoteCall : Call {
  // The earlier call of the same query whose vector is the input. `input` is not ready then.
  std::optional<int> source;

  // For whoever answers: set if the reply repeats an earlier one and so is not counted.
  bool reused = false;
  // For whoever answers: set if the reply had no value.
  bool value_missing = false;
};

// Routes calls, counts them, remembers the latest evaluations and checks every reply.
//
// A task suspends here whenever it cannot go on, and the driver decides whether it ever resumes.
// So a method sees neither failures nor budgets: when its Ask() returns, the replies are sound.
class Oracles {
 public:
  enum class Wait : std::uint8_t {
    kAnswer,  // until the outputs of query() are filled in
    kTurn,    // the time slice is over; resume at will
    kHalted,  // for the reason in halt()
  };

  Oracles(const Problem& problem, std::optional<std::int64_t> max_calls);

  // Makes the calls in order and in as few round trips as their inputs allow. A call may take
  // the vector that an earlier one produces: Ask(Prox(v, t, next), Evaluate(next)).
  template <class... Calls>
  Task<Done> Ask(const Calls&... calls) {
    batch_.clear();
    (batch_.push_back(calls), ...);
    return RunBatch();
  }

  // Lets other solves run, and this one be cancelled, during a long computation.
  Task<Done> Yield() { return Ask(); }

  // The driver's side.
  Task<Done> Pause();
  void set_slice_end(Clock::time_point time) { slice_end_ = time; }
  Wait wait() const { return wait_; }
  std::span<RemoteCall> query() { return query_; }
  const Halt& halt() const { return halt_; }
  void Resume() { std::exchange(waiting_, nullptr).resume(); }

  std::int64_t calls() const { return calls_; }
  std::int64_t round_trips() const { return round_trips_; }

  // What was not finite in the latest evaluation outside the domain.
  const std::string& domain_fault() const { return domain_fault_; }

  void Visit(Archive& archive);

 private:
  struct Suspension : std::suspend_always {
    // NOLINTNEXTLINE(readability-identifier-naming)
    void await_suspend(std::coroutine_handle<> task) const noexcept { oracles->waiting_ = task; }
    Oracles* oracles;
  };

  Suspension Suspend(Wait wait);
  Task<Done> RunBatch();

  // Each returns false after setting `halt_`.
  bool WithinBudget();
  bool Dispatch(std::size_t& next);
  bool AcceptAnswer();
  bool Accept(const Call& call);
  bool Fail(StopReason reason, std::string message);

  Call Resolve(Call call) const;
  bool BringToFront(const Vector& x);
  bool Recall(const Call& call);
  void Remember(const Call& call);
  void RunBuiltIn(const Call& call);

  const Problem& problem_;
  std::optional<std::int64_t> max_calls_;

  std::int64_t calls_ = 0;
  std::int64_t round_trips_ = 0;
  std::vector<Sample> recent_;  // most recently used first

  std::vector<Call> batch_;
  std::vector<RemoteCall> query_;
  Vector unprojected_;
  std::string domain_fault_;
  Clock::time_point slice_end_ = Clock::time_point::max();
  std::coroutine_handle<> waiting_;
  Wait wait_ = Wait::kTurn;
  Halt halt_{};
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_H_

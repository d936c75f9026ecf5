// The one door through which methods reach oracles, built in or remote.

#ifndef THALWEG_CORE_ORACLES_ORACLES_H_
#define THALWEG_CORE_ORACLES_ORACLES_H_

#include <chrono>
#include <coroutine>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/oracles/audit.h"
#include "core/oracles/call.h"
#include "core/oracles/call_counts.h"
#include "core/oracles/noise.h"
#include "core/oracles/recent_samples.h"
#include "core/runtime/checkpoint.h"
#include "core/runtime/halt.h"
#include "core/runtime/task.h"
#include "core/units/units.h"

namespace thalweg::core {

using Clock = std::chrono::steady_clock;

class Evaluator;

// Routes calls, counts them and checks every reply.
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

  Oracles(const Problem& problem, const Units& units, Audit::Premises premises,
          std::optional<std::int64_t> max_calls);
  ~Oracles();

  // Makes the calls in order and in as few round trips as their inputs allow. A call may take
  // the vector that an earlier one produces: Ask(Prox(v, t, next), Evaluate(next)).
  template <class... Calls>
  Task<Done> Ask(const Calls&... calls) {
    (Add(calls), ...);
    return RunBatch();
  }

  // Puts a call at the front of the next Ask().
  void Add(const Call& call) { batch_.push_back(call); }

  // Lets other solves run, and this one be cancelled, during a long computation.
  Task<Done> Yield() { return Ask(); }

  // Before the method takes so many doubles in all, so that the server can first find room.
  Task<Done> Reserve(double doubles);

  // For a call that the method makes on the built-in objective by itself. It may yield too.
  Task<Done> CountCall();

  // Whether a value can be had for less than a whole evaluation.
  bool CanGlance() const { return evaluator_ && problem_.constraints.empty(); }

  // For the Evaluator: one query as it stands, and the end of the solve for a reply that is wrong.
  Task<Done> Send(std::vector<RemoteCall> query, std::span<const Vector> bases);
  Task<Done> Reject(std::string fault);

  // Evaluates a point again with the best that finite differences can do. True if there are any,
  // and that has changed what is known of the point.
  Task<bool> Sharpen(Sample& at);

  // The driver's side.
  Task<Done> Pause();
  void set_slice_end(Clock::time_point time) { slice_end_ = time; }
  Wait wait() const { return wait_; }
  std::span<RemoteCall> query() { return query_; }
  std::span<const Vector> bases() const { return bases_; }  // of the query's variations
  const Halt& halt() const { return halt_; }
  bool Glimpse(std::size_t position, const Vector& values, Sample& at) const;  // as in Evaluator
  void Resume() { std::exchange(waiting_, nullptr).resume(); }

  std::int64_t calls() const { return counts_.on_objective(); }
  std::int64_t gradients() const { return source_ ? counts_.Of(*source_) : 0; }
  const CallCounts& counts() const { return counts_; }
  std::int64_t round_trips() const { return round_trips_; }
  double reserved() const { return reserved_; }  // the most so far
  Audit& audit() { return audit_; }
  Noise& noise() { return noise_; }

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
  Task<Done> Compose(Call call);
  bool SharesQuery(const Call& call) const;
  void CountBuiltIn(Oracle oracle);
  Call Resolve(Call call) const;
  bool FollowsDomainFault(std::size_t position) const;
  void Enqueue(const Call& call, std::optional<int> source);
  Index ExpectedLength(const Call& call) const;

  // Each returns false after setting `halt_`.
  bool WithinBudget(std::span<const Call> batch);
  bool Affords(std::int64_t total);
  bool Dispatch(std::size_t& next);
  bool AcceptAnswer();
  bool Accept(const Call& call);
  bool AcceptEvaluation(Sample& at, std::string fault = "");
  bool RequireValue(const RemoteCall& call);
  bool Fail(StopReason reason, std::string message);

  const Problem& problem_;
  std::optional<Oracle> source_;  // of gradients
  std::optional<std::int64_t> max_calls_;

  CallCounts counts_;
  std::int64_t round_trips_ = 0;
  double reserved_ = 0;
  Noise noise_;
  RecentSamples recent_;
  Audit audit_;
  std::unique_ptr<Evaluator> evaluator_;  // if it is needed

  std::vector<Call> batch_;
  std::vector<RemoteCall> query_;
  std::span<const Vector> bases_;
  std::optional<Call> composed_;  // an evaluation that the Evaluator is to make next
  Vector scratch_;
  std::string domain_fault_;
  Clock::time_point slice_end_ = Clock::time_point::max();
  std::coroutine_handle<> waiting_;
  Wait wait_ = Wait::kTurn;
  Halt halt_{};
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_ORACLES_H_

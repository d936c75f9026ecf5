// The driver: the one loop around every method.

#ifndef THALWEG_CORE_SOLVER_H_
#define THALWEG_CORE_SOLVER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/checkpoint.h"
#include "core/halt.h"
#include "core/methods/choice.h"
#include "core/options.h"
#include "core/oracles.h"
#include "core/problem.h"
#include "core/stopping/certifier.h"
#include "core/stopping/progress.h"

namespace thalweg::core {

// One solve. It never blocks and owns no thread: the caller advances it, and it returns whenever
// it has something to show or needs something. Use it from one thread at a time.
class Solver {
 public:
  enum class Event : std::uint8_t {
    kIterate,   // point() is a new iterate
    kQuery,     // fill in the outputs of query() before advancing again
    kPaused,    // the time slice is over
    kFinished,  // halt() says why, and point() is the result
  };

  // An error names its field as the protocol's SolveRequest does.
  static absl::StatusOr<std::unique_ptr<Solver>> Create(Problem problem, const Options& options);

  // Where the slices end has no effect on the results.
  Event Advance(Clock::time_point slice_end = Clock::time_point::max());

  // Ends the solve wherever it is, unless it has ended.
  void Stop(Halt halt);

  // The state after a kIterate event. A new solver for the same request that restores it goes on
  // with the same bits.
  Checkpoint Save();
  absl::Status Restore(const Checkpoint& checkpoint);

  const Iterate& point() const { return current_; }
  std::span<RemoteCall> query() { return oracles_.query(); }
  const Halt& halt() const { return halt_; }
  bool finished() const { return finished_; }

  std::string_view method_name() const { return choice_.name; }
  std::string_view method_reason() const { return choice_.reason; }
  CertificateKind certificate_kind() const { return certificate_kind_; }

  std::int64_t iterations() const { return iterations_; }
  std::int64_t calls() const { return oracles_.calls(); }
  std::int64_t round_trips() const { return oracles_.round_trips(); }

 private:
  Solver(Problem problem, const Stopping& stopping);

  Task<Halt> Run();
  Task<Outcome> Start();
  Task<Outcome> Step();
  Task<Outcome> Review();
  Task<Halt> Reconsider(Halt stall);
  Halt Converged() const;
  bool OutOfTime() const;
  void Visit(Archive& archive);

  Problem problem_;
  Stopping stopping_;
  Clock::time_point created_ = Clock::now();
  Choice choice_;
  CertificateKind certificate_kind_{};
  Oracles oracles_;
  std::unique_ptr<Certifier> certifier_;
  std::unique_ptr<Progress> progress_;

  Iterate current_;
  std::int64_t iterations_ = 0;

  bool new_iterate_ = false;
  bool finished_ = false;
  Halt halt_{};
  std::optional<Task<Halt>> run_;  // last, since it refers to all of the above
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SOLVER_H_

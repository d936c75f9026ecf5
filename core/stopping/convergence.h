// Decides what `converged` means. docs/methods.md explains the test to users.

#ifndef THALWEG_CORE_STOPPING_CONVERGENCE_H_
#define THALWEG_CORE_STOPPING_CONVERGENCE_H_

#include <cstdint>
#include <span>

#include "core/oracles/oracles.h"
#include "core/point/sample.h"
#include "core/runtime/halt.h"
#include "core/stopping/assessment.h"
#include "core/stopping/survey.h"
#include "core/units/units.h"

namespace thalweg::core {

// A point has converged if no variable is farther from the minimizer than the tolerance times its
// size. The method's progress only proposes a test. A Survey then gathers the evidence, Assess()
// weighs it, and this class decides when to look and how many calls to spend on it.
class ConvergenceTest {
 public:
  ConvergenceTest(const Problem& problem, const Units& units, CertificateKind kind,
                  double tolerance);

  // Sets the certificate of a point, unless the method has.
  Task<Outcome> Measure(Oracles& oracles, Iterate& point);

  // After that, a feasible move downhill from the point, about as long as x.
  Vector Downhill(const Iterate& point) const;

  // Takes in the chord to a new iterate from the one before, or from the start's probe.
  void Observe(Noise& noise, const Sample& before, const Sample& current);

  // Whether the latest iterate has converged. It sets the threshold, and is cheap unless it is
  // near.
  Task<bool> Confirm(Oracles& oracles, Iterate& current, std::int64_t iteration);

  // Whether a point from which the method can go no further has. This spares no probe.
  Task<bool> ConfirmLast(Oracles& oracles, Iterate& point);

  // Of the latest call to either.
  const Assessment& assessment() const { return assessment_; }
  std::span<const Sample> probes() const { return survey_.probes(); }

  void Visit(Archive& archive);

 private:
  static bool Passes(Iterate& point, double distance, double allowed);

  Vector AimedSizes(const Vector& x) const;
  bool SeemsNear(const Iterate& current, std::int64_t iteration) const;
  bool ProxMixesUnits() const;
  std::size_t MostProbes() const;

  Task<bool> HasVanished(Oracles& oracles, Iterate& current, std::int64_t iteration);
  Task<bool> Test(Oracles& oracles, Iterate& point, const Vector& sizes, Effort effort);

  const Problem& problem_;
  const Units& units_;
  bool by_gap_;
  double tolerance_;

  // Of the last step.
  double stride_ = kInfinity;  // its relative length
  double curvature_ = 0;       // in the metric
  double exchange_ = 0;        // how much certificate it shows a distance of 1 to be worth

  std::int64_t calm_ = 0;  // how many steps in a row have been short

  double first_objective_ = kNaN;
  std::int64_t vanished_at_ = 0;  // since when the objective has been next to 0

  // After a test has failed, the next waits for one of these.
  double retry_below_ = kInfinity;
  std::int64_t retry_at_ = 0;

  Survey survey_;
  Assessment assessment_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_CONVERGENCE_H_

#ifndef THALWEG_CORE_STOPPING_PROBE_JUDGE_H_
#define THALWEG_CORE_STOPPING_PROBE_JUDGE_H_

#include <cstdint>

#include "core/stopping/judge.h"
#include "core/stopping/survey.h"

namespace thalweg::core {

// A point has converged if no variable is farther from the minimizer than the tolerance times its
// size. The method's progress only proposes a test. A Survey then gathers the evidence, Assess()
// weighs it, and this class decides when to look and how many calls to spend on it.
class ProbeJudge final : public Judge {
 public:
  ProbeJudge(const Problem& problem, const Units& units, const ErrorBounds& bounds,
             CertificateKind kind, double tolerance);

  Task<Verdict> Review(Oracles& oracles, Iterate& current, std::int64_t iteration) override;
  Task<Verdict> Reconsider(Oracles& oracles, Iterate& point) override;
  Task<Outcome> Measure(Oracles& oracles, Iterate& point) override;
  Vector Downhill(const Iterate& point) const override;
  void Observe(Noise& noise, const Sample& before, const Sample& current) override;
  Assessment assessment() const override { return assessment_; }
  void Visit(Archive& archive) override;

 private:
  static bool Passes(Iterate& point, double distance, double allowed);

  Vector AimedSizes(const Vector& x) const;
  bool SeemsNear(const Iterate& current, std::int64_t iteration) const;
  bool ProxMixesUnits() const;
  std::size_t MostProbes() const;

  Task<bool> Confirm(Oracles& oracles, Iterate& current, std::int64_t iteration);
  Task<Verdict> Pronounce(Oracles& oracles, Iterate& point, bool passes);
  Task<std::optional<Sample>> LeaveSaddle(Oracles& oracles);
  Task<bool> HasVanished(Oracles& oracles, Iterate& current, std::int64_t iteration);
  Task<bool> Test(Oracles& oracles, Iterate& point, const Vector& sizes, Effort effort);

  const Problem& problem_;
  const Units& units_;
  const ErrorBounds& bounds_;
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

#endif  // THALWEG_CORE_STOPPING_PROBE_JUDGE_H_

#include "core/stopping/judge.h"

#include "core/stopping/certificate.h"
#include "core/stopping/probe_judge.h"

namespace thalweg::core {

namespace {

// Takes the proof that the method makes as it steps: cuts, a duality gap or a Newton step.
class CertificateJudge final : public Judge {
 public:
  // The tolerance is 0 unless the proof is of a distance.
  explicit CertificateJudge(double tolerance) : tolerance_(tolerance) {}

  Task<Verdict> Review(Oracles& /*oracles*/, Iterate& current,
                       std::int64_t /*iteration*/) override {
    co_return current.Certified() ? Verdict{Converged(current, tolerance_)} : Verdict();
  }
  Task<Verdict> Reconsider(Oracles& /*oracles*/, Iterate& /*point*/) override { co_return {}; }

 private:
  double tolerance_;
};

// Without a prox or a linear oracle, only a lower bound or a guarantee is a proof.
class BoundsJudge final : public Judge {
 public:
  explicit BoundsJudge(const ErrorBounds& bounds) : bounds_(bounds) {}

  Task<Verdict> Review(Oracles& /*oracles*/, Iterate& current,
                       std::int64_t /*iteration*/) override {
    co_return Verdict{bounds_.Review(current)};
  }
  Task<Verdict> Reconsider(Oracles& /*oracles*/, Iterate& point) override {
    co_return bounds_.CertifyByBound(point) ? Verdict{Converged(point)} : Verdict();
  }

 private:
  const ErrorBounds& bounds_;
};

}  // namespace

std::unique_ptr<Judge> Judge::For(const Problem& problem, const Units& units,
                                  const Claimant::Traits& traits, const ErrorBounds& bounds,
                                  double tolerance) {
  if (traits.measures_itself)
    return std::make_unique<CertificateJudge>(problem.constraints.empty() ? 0 : tolerance);
  const CertificateKind kind = ChooseCertificate(problem, traits);
  if (kind == CertificateKind::kNone) return std::make_unique<BoundsJudge>(bounds);
  return std::make_unique<ProbeJudge>(problem, units, bounds, kind, tolerance);
}

}  // namespace thalweg::core

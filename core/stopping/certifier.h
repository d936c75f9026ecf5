// Decides what `converged` means. docs/methods.md explains the test to users.

#ifndef THALWEG_CORE_STOPPING_CERTIFIER_H_
#define THALWEG_CORE_STOPPING_CERTIFIER_H_

#include <cstdint>
#include <string>

#include "core/halt.h"
#include "core/methods/method.h"
#include "core/oracles/oracles.h"
#include "core/sample.h"
#include "core/stopping/curvature_gauge.h"

namespace thalweg::core {

// The kind that the driver can measure for this method. Without a prox or a gap there is none.
CertificateKind ChooseCertificate(const Problem& problem, const Method::Traits& traits);

std::string DescribeCertificate(const Iterate& point);

// The tolerance is an accuracy in x, and the certificate is in the units of the gradient or of f.
// The flattest curvature seen converts one to the other:
//
//   stationarity  <=  tolerance * flattest * length
//   duality gap   <=  tolerance * flattest * length^2
//
// Unlike a test relative to the first gradient, this gets no easier from a distant start and no
// harder from a good one. Its weakness is a flat direction that no chord has crossed yet. There
// the certificate stops falling, so a pass counts only once the certificate has halved twice more,
// or is down to rounding. Even then, variables that have been left behind get a probe of their own.
class Certifier {
 public:
  Certifier(const Problem& problem, CertificateKind kind, double tolerance);

  // Measures the start. Unless it is optimal, also evaluates `probe()`, just downhill from it.
  Task<Outcome> Start(Oracles& oracles, Iterate& start);
  const Sample& probe() const { return probe_; }

  // Sets the threshold of a new iterate, and its certificate if the method has not.
  Task<Outcome> Observe(Oracles& oracles, Iterate& current, std::int64_t iteration);

  // Whether the iterate that was observed last has converged.
  Task<bool> Confirm(Oracles& oracles, Iterate& current);

  // Whether the latest Confirm() has failed because `probe()` found f flatter than it had seemed.
  bool found_flat() const { return found_flat_; }

  // Whether a point from which the method can go no further has.
  Task<bool> ConfirmLast(Oracles& oracles, Iterate& point);

  // The gap that passes for a method that bounds the minimum from below and has no curvature to go
  // by.
  double AllowedGap(const Iterate& point) const;

  void Visit(Archive& archive);

 private:
  bool by_gap() const { return kind_ == CertificateKind::kDualityGap; }
  bool blind() const { return kind_ == CertificateKind::kNone; }
  double Size(double norm) const;  // given that of x
  double Length(double norm) const;
  double ExactThreshold(const Iterate& point, double precision = 16 * kEpsilon) const;
  void SetThreshold(Iterate& point) const;

  Task<Done> MeasureStationarity(Oracles& oracles, Iterate& point);
  Task<Outcome> MeasureGap(Oracles& oracles, Iterate& point);
  Task<bool> HoldsUp(Oracles& oracles, Iterate& current);
  Task<bool> ClearLaggards(Oracles& oracles, Iterate& point);
  Task<Done> Probe(Oracles& oracles, Iterate& point);
  Task<Done> MoveAgainst(Oracles& oracles, const Iterate& point, const Vector& slope);
  Task<bool> EvaluateProbe(Oracles& oracles, const Iterate& point);

  const Problem& problem_;
  CertificateKind kind_;
  double tolerance_;

  CurvatureGauge gauge_;
  double least_size_ = 0;  // stands in for |x| when x goes to the origin
  double reach_ = 0;       // the longest distance to a vertex, which the diameter is at least
  double mark_ = 0;        // the certificate at the latest pass that counted
  std::int64_t passes_ = 0;
  bool at_start_ = false;
  bool found_flat_ = false;

  Vector moved_;
  Sample landed_;
  Vertex vertex_;
  Sample probe_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_CERTIFIER_H_

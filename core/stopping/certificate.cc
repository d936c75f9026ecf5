#include "core/stopping/certificate.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/stopping/margins.h"

namespace thalweg::core {

CertificateKind ChooseCertificate(const Problem& problem, const Claimant::Traits& traits) {
  if (traits.measures_itself) return CertificateKind::kNone;
  if (traits.certifies_by_gap) return CertificateKind::kDualityGap;
  return problem.GradientSource() && problem.HasProx() ? CertificateKind::kStationarity
                                                       : CertificateKind::kNone;
}

Halt Converged(const Iterate& point, double tolerance) {
  if (point.kind == CertificateKind::kNewtonStep) tolerance = point.threshold;
  if (tolerance > 0) {
    return {StopReason::kConverged,
            absl::StrFormat("each variable is within about %.2g of its size from a minimizer",
                            tolerance)};
  }
  return {
      StopReason::kConverged,
      point.kind == CertificateKind::kStationarity
          ? absl::StrFormat("no point nearby is lower by more than about %.2g", point.certificate)
          : absl::StrFormat("the objective is within %.3g of its minimum", point.certificate)};
}

// The slope turns the tolerated move into a change of f. One steep direction can make that far too
// generous for the others, so the size of f caps it, unless f is near zero.
double AllowedGap(double objective, double rise, double tolerance) {
  constexpr double kNearZero = 1e-7;
  if (!std::isfinite(rise)) return 0;
  const double scale = std::clamp(std::abs(objective), kNearZero * rise, rise);
  return std::max(tolerance * scale, std::min(tolerance, kRounding) * rise);
}

double AllowedGap(const Iterate& point, const Units& units, double tolerance) {
  if (point.x.size() == 0) return 0;
  const double rise = units.FineSizes(point.x).dot(point.gradient.cwiseAbs());
  return AllowedGap(point.Objective(), rise, tolerance);
}

}  // namespace thalweg::core

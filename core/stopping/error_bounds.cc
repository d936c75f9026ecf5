#include "core/stopping/error_bounds.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/stopping/certificate.h"
#include "core/stopping/margins.h"

namespace thalweg::core {

ErrorBounds::ErrorBounds(const Problem& problem, const Units& units, const Audit& audit,
                         const Claimant::Traits& traits, const Stopping& stopping)
    : problem_(problem),
      units_(units),
      audit_(audit),
      traits_(traits),
      kind_(ChooseCertificate(problem, traits)),
      tolerance_(stopping.tolerance),
      accuracy_(stopping.accuracy),
      gap_(traits.measures_itself ? std::nullopt : DualityGap::For(problem)) {}

void ErrorBounds::Update(const Claimant& method, std::int64_t iteration, Iterate& current) {
  if (iteration == 0 && problem_.constants.distance) {
    center_ = problem_.CanProject() ? current.x : problem_.x0;
  }
  guarantee_ = method.Guaranteed(iteration);
  // A gap includes the error of a gradient from differences. A method's own bound does not.
  if (problem_.GradientSource() != Oracle::kValue) {
    lower_bound_ = std::max(lower_bound_, method.LowerBound());
  }
  if (kind_ == CertificateKind::kDualityGap) {
    // The earlier gaps may not have allowed for all that the oracle is now known to miss.
    if (audit_.shortfall() > 0) lower_bound_ = -kInfinity;
    lower_bound_ = std::max(lower_bound_, current.Objective() - current.certificate);
  }
  // With an intercept the gap is costly, so it is taken at 1, 2, 3, 4, 6, 8, 12, ...
  const auto count = static_cast<std::uint64_t>(iteration);
  const bool due = count > 0 && count >> std::countr_zero(count) <= 3;
  if (gap_ && (accuracy_ || !problem_.fit()->has_intercept() || due)) {
    dual_bound_ = std::max(dual_bound_, current.Objective() - gap_->At(current));
    if (accuracy_) lower_bound_ = std::max(lower_bound_, dual_bound_);
  }
  if (!traits_.measures_itself) current.kind = kind_;
  // The stream shows the guarantee as it stands, also where it speaks of the best iterate so far.
  Label(current, /*is_last=*/true, /*is_best=*/true);
}

void ErrorBounds::Label(Iterate& point, bool is_last, bool is_best) const {
  const double own_distance = point.guarantee.distance;
  point.guarantee = audit_.ConstantsHold() ? guarantee_ : Guarantee();
  if (!is_last && audit_.ConstantsHold()) point.guarantee.distance = own_distance;
  // The best point is no worse than the last, but only values can show which one is the best.
  if (traits_.guarantees_best ? !is_best : !is_last && !(is_best && problem_.HasValues())) {
    point.guarantee.error = kNaN;
  }

  point.lower_bound = std::max(lower_bound_, dual_bound_);
  if (audit_.TangentsHold()) return;
  point.lower_bound = -kInfinity;
  point.guarantee.error = point.guarantee.distance = kNaN;
  // Without convexity a small gap still shows that no feasible direction leads downhill.
  if (point.kind == CertificateKind::kDualityGap) point.kind = CertificateKind::kStationarity;
}

bool ErrorBounds::AtEdge(const Iterate& point) const {
  const double distance = problem_.constants.distance.value_or(kInfinity);
  if (!traits_.bounds_within_distance || distance >= problem_.set_traits().diameter) return false;
  return Norm(point.x - center_) > (1 - kSlight) * distance;
}

bool ErrorBounds::CertifyByGap(Iterate& point, double allowed) const {
  if (!audit_.TangentsHold() || AtEdge(point)) return false;
  double gap = point.Objective() - lower_bound_;
  // Below the bound by more than rounding, the point refutes the declared distance behind it.
  if (gap < -RoundingNoise(point, point)) return false;
  if (kind_ == CertificateKind::kDualityGap) gap = std::fmin(gap, point.certificate);
  if (!(gap <= allowed)) return false;
  point.kind = CertificateKind::kDualityGap;
  point.certificate = std::max(gap, 0.0);
  point.threshold = allowed;
  return true;
}

bool ErrorBounds::CertifyByBound(Iterate& point) const {
  return kind_ != CertificateKind::kDualityGap && lower_bound_ > -kInfinity &&
         CertifyByGap(point, AllowedGap(point, units_, tolerance_));
}

bool ErrorBounds::CertifyByGuarantee(Iterate& point) const {
  const Guarantee& own = point.guarantee;
  if (!accuracy_ || own.in_expectation || !Meets(own.error, *accuracy_)) return false;
  point.kind = CertificateKind::kGuarantee;
  point.certificate = std::min(own.error, *accuracy_);
  point.threshold = *accuracy_;
  return true;
}

Outcome ErrorBounds::Review(Iterate& current) const {
  if (!accuracy_) return CertifyByBound(current) ? Outcome(Converged(current)) : std::nullopt;
  if (CertifyByGap(current, *accuracy_)) return Converged(current);
  if (current.guarantee.in_expectation || !Meets(current.guarantee.error, *accuracy_)) return {};
  return Halt{StopReason::kMaxIterations,
              "the planned iterations are done, but the guarantee is not for this point",
              Cause::kGuaranteed};
}

void ErrorBounds::Visit(Archive& archive) {
  archive.Field("center", center_);
  archive.Field("lower_bound", lower_bound_);
  archive.Field("dual_bound", dual_bound_);
  archive.Field("guarantee", guarantee_);
}

}  // namespace thalweg::core

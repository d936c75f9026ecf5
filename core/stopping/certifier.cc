#include "core/stopping/certifier.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/stopping/laggards.h"

namespace thalweg::core {

namespace {

constexpr int kRequiredPasses = 3;
constexpr double kStalledPrecision = 1e-8;
constexpr double kLooseTolerance = 1e-4;

// The probe's distance as a share of the length; also how it shrinks when that was too far.
constexpr double kProbeShare = 1e-3;
constexpr int kMaxProbes = 3;

// True if the gradient changes mostly at the far end of the chord, which then overstates the
// curvature at the near end.
bool EndsInWall(const Sample& from, const Sample& to) {
  const double by_values = to.value - from.value - from.gradient.dot(to.x - from.x);
  const double by_gradients = (to.gradient - from.gradient).dot(to.x - from.x) / 2;
  return by_gradients > 2 * std::abs(by_values) + RoundingNoise(from, to);
}

}  // namespace

CertificateKind ChooseCertificate(const Problem& problem, const Method::Traits& traits) {
  if (traits.measures_itself) return CertificateKind::kNone;
  if (traits.certifies_by_gap) return CertificateKind::kDualityGap;
  return problem.GradientSource() && problem.HasProx() ? CertificateKind::kStationarity
                                                       : CertificateKind::kNone;
}

std::string DescribeCertificate(const Iterate& point) {
  const char* name = "residual";
  if (point.kind == CertificateKind::kDualityGap) name = "duality gap";
  if (point.kind == CertificateKind::kGuarantee) name = "guaranteed error";
  if (point.kind == CertificateKind::kNewtonStep) name = "relative Newton step";
  return absl::StrFormat("the %s is %.3g, and convergence needs %.3g", name, point.certificate,
                         point.threshold);
}

Certifier::Certifier(const Problem& problem, CertificateKind kind, double tolerance)
    : problem_(problem), kind_(kind), tolerance_(tolerance) {}

Task<Outcome> Certifier::Start(Oracles& oracles, Iterate& start) {
  const double norm = Norm(start.x);
  least_size_ = norm > 0 ? std::min(norm, 1.0) : 1e-9;
  if (blind()) co_return std::nullopt;
  gauge_.Start(start);
  if (by_gap()) {
    Outcome fault = co_await MeasureGap(oracles, start);
    if (fault) co_return fault;
  } else {
    co_await MeasureStationarity(oracles, start);
  }
  SetThreshold(start);
  if (!start.Certified()) {
    co_await Probe(oracles, start);
    // The mapping took a step that the curvature, now known, may show to be too long.
    if (!by_gap() && start.Certified()) co_await MeasureStationarity(oracles, start);
  }
  at_start_ = true;
  co_return std::nullopt;
}

Task<Outcome> Certifier::Observe(Oracles& oracles, Iterate& current, std::int64_t iteration) {
  if (blind()) co_return std::nullopt;
  at_start_ = false;
  const bool has_subgradient = !by_gap() && !std::isnan(current.certificate);
  gauge_.Observe(current, has_subgradient ? current.certificate : Norm(current.gradient),
                 iteration);
  if (by_gap()) {
    Outcome fault = co_await MeasureGap(oracles, current);
    if (fault) co_return fault;
  } else if (std::isnan(current.certificate)) {
    co_await MeasureStationarity(oracles, current);
  }
  SetThreshold(current);
  co_return std::nullopt;
}

Task<bool> Certifier::Confirm(Oracles& oracles, Iterate& current) {
  found_flat_ = false;
  if (current.Certified() && current.certificate <= ExactThreshold(current)) co_return true;
  const bool holds = co_await HoldsUp(oracles, current);
  if (!holds) co_return false;
  co_return co_await ClearLaggards(oracles, current);
}

Task<bool> Certifier::HoldsUp(Oracles& oracles, Iterate& current) {
  if (current.threshold < mark_) passes_ = 0;
  if (!current.Certified()) co_return false;

  if (passes_ == 0 || current.certificate <= mark_ / 2) {
    mark_ = current.certificate;
    if (++passes_ >= kRequiredPasses) {
      // The steep directions alone can bring a loose tolerance about, halvings and all.
      if (tolerance_ > kLooseTolerance) co_await Probe(oracles, current);
      co_return current.Certified();
    }
  }

  // As much as rounding x would cause. The latest chord may be long, so a short one must agree.
  const auto is_rounding = [&] {
    const double lever = by_gap() ? reach_ : 1;
    return current.certificate <= 64 * kEpsilon * gauge_.stiffness() * Norm(current.x) * lever;
  };
  if (!is_rounding()) co_return false;
  if (!at_start_) {
    if (!by_gap()) co_await MeasureStationarity(oracles, current);
    co_await Probe(oracles, current);
  }
  co_return current.Certified() && is_rounding();
}

Task<bool> Certifier::ConfirmLast(Oracles& oracles, Iterate& point) {
  if (blind()) co_return false;
  if (!by_gap()) co_await MeasureStationarity(oracles, point);
  SetThreshold(point);
  // An iterative projection, or a gradient from differences, cancels to fewer digits.
  if (const double exact = ExactThreshold(point, kStalledPrecision); point.certificate <= exact) {
    point.threshold = std::max(point.threshold, exact);
    co_return point.Certified();
  }
  // A probe only lowers the curvature, so it cannot turn a failure into a pass.
  if (point.Certified()) co_await Probe(oracles, point);
  if (!point.Certified()) co_return false;
  co_return co_await ClearLaggards(oracles, point);
}

// A variable on a far larger scale than the others hardly moves, so no chord shows how flat f is
// along it. Its share of the slope gives it away. A penalty would move the others with it.
Task<bool> Certifier::ClearLaggards(Oracles& oracles, Iterate& point) {
  if (by_gap() || problem_.HasPenalty() || Norm(point.gradient) == 0) co_return true;
  co_await MoveAgainst(oracles, point, point.gradient);
  const Vector slope = moved_ * (-Norm(point.gradient) / NaturalLength(point.x));
  const std::vector<Vector> lags = FindLaggards(gauge_.start().x, point.x, slope);
  for (const Vector& lag : lags) {
    co_await MoveAgainst(oracles, point, lag);
    const bool usable = co_await EvaluateProbe(oracles, point);
    const double curvature = usable ? std::abs(ChordCurvature(point, probe_)) : 0;
    if (!(curvature > 0) || Norm(lag) <= tolerance_ * curvature * Length(Norm(point.x))) continue;
    gauge_.ObserveProbe(point, probe_);
    SetThreshold(point);
    found_flat_ = !point.Certified();
    if (found_flat_) co_return false;
  }
  co_return true;
}

// The slope turns the tolerated length into a change of f. One steep direction can make that far
// too generous for the others, so the size of f caps it, unless f is near zero.
double Certifier::AllowedGap(const Iterate& point) const {
  const double rise = Length(Norm(point.x)) * Norm(point.gradient);
  if (!std::isfinite(rise)) return 0;
  const double scale = std::clamp(std::abs(point.Objective()), 1e-7 * rise, rise);
  return std::max(tolerance_ * scale, std::min(tolerance_, 16 * kEpsilon) * rise);
}

double Certifier::Size(double norm) const { return std::max(norm, least_size_); }

// Small problems get relative accuracy. Large x may be small structure far from the origin, so
// there the accuracy stays absolute as long as doubles can comfortably deliver it.
double Certifier::Length(double norm) const {
  const double size = Size(norm);
  return std::clamp(1.0, size / 1000, size);
}

// What is left when a gradient that does not vanish cancels against the set or the penalty.
double Certifier::ExactThreshold(const Iterate& point, double precision) const {
  return std::min(tolerance_, precision) * Norm(point.gradient) * (by_gap() ? Norm(point.x) : 1);
}

void Certifier::SetThreshold(Iterate& point) const {
  const double norm = Norm(point.x);
  const double extent = std::min(Size(norm), reach_);
  const double scale = gauge_.flattest() * (by_gap() ? extent * extent : Length(norm));
  point.threshold = std::max(std::isfinite(scale) ? tolerance_ * scale : 0, ExactThreshold(point));
}

// The gradient mapping. With the step 1 / flattest it estimates the distance to the minimizer; a
// shorter step only makes it larger. Leaves the point that the step reaches in `landed_`.
Task<Done> Certifier::MeasureStationarity(Oracles& oracles, Iterate& point) {
  const double slope = Norm(point.gradient);
  if (problem_.IsPlain()) {
    point.certificate = slope + point.gradient_error;
    co_return Done{};
  }
  double step = 1 / std::max(gauge_.flattest(), slope / NaturalLength(point.x));
  if (!std::isfinite(step)) step = 1;
  moved_ = point.x - step * point.gradient;
  co_await oracles.Ask(Prox(moved_, step, landed_));
  const double mapping = (Norm(point.x - landed_.x) + kEpsilon * Norm(point.x)) / step;
  // Without a penalty the gradient is a subgradient of the whole, and it has no such rounding.
  point.certificate = problem_.HasPenalty() ? mapping : std::min(mapping, slope);
  point.certificate += point.gradient_error;
  co_return Done{};
}

Task<Outcome> Certifier::MeasureGap(Oracles& oracles, Iterate& point) {
  if (std::isnan(point.certificate)) {
    co_await oracles.Ask(MinimizeLinear(point.gradient, vertex_));
    point.CertifyByVertex(vertex_);
  }
  const double length = Norm(point.vertex.point - point.x);
  // Leaves room for a linear oracle that works in float32 or has a tolerance of its own.
  const double slack = 1e-6 * Norm(point.gradient) * (Norm(point.x) + Norm(point.vertex.point));
  if (point.certificate < -slack - point.vertex.slack) {
    const double excess = -std::exchange(point.certificate, kNaN);
    co_return Halt{StopReason::kOracleError,
                   absl::StrCat("the answer of the linear oracle (lmo) is worse than the current "
                                "point by ",
                                excess, "; either it does not minimize, or x0 is outside the set")};
  }
  point.certificate =
      std::abs(point.certificate) + point.vertex.slack + point.gradient_error * length;
  reach_ = std::max(reach_, length);
  co_return std::nullopt;
}

// Measures the curvature in the direction in which the certificate says that there is more to gain.
Task<Done> Certifier::Probe(Oracles& oracles, Iterate& point) {
  if (by_gap()) {
    moved_ = point.vertex.point - point.x;
  } else if (problem_.IsPlain() || (gauge_.flattest() > 0 && Norm(point.gradient) > 0)) {
    // The step of the mapping may be too short to show anything, but its direction is right.
    co_await MoveAgainst(oracles, point, point.gradient);
  } else {
    moved_ = landed_.x - point.x;
  }
  const bool usable = co_await EvaluateProbe(oracles, point);
  if (usable) gauge_.ObserveProbe(point, probe_);
  SetThreshold(point);
  co_return Done{};
}

// Leaves in `moved_` a proximal step that is about as long as x, unless the prox shortens it.
Task<Done> Certifier::MoveAgainst(Oracles& oracles, const Iterate& point, const Vector& slope) {
  if (problem_.IsPlain()) {
    moved_ = -slope.stableNormalized() * NaturalLength(point.x);
    co_return Done{};
  }
  const double step = NaturalLength(point.x) / Norm(slope);
  moved_ = point.x - step * slope;
  co_await oracles.Ask(Prox(moved_, step, landed_));
  moved_ = landed_.x - point.x;
  co_return Done{};
}

// A short way along `moved_`.
Task<bool> Certifier::EvaluateProbe(Oracles& oracles, const Iterate& point) {
  const double length = Norm(point.x) > 0 ? Length(Norm(point.x)) : 1;
  double fraction = std::min(0.5, kProbeShare * length / Norm(moved_));
  bool usable = false;
  for (int i = 0; i < kMaxProbes && !usable; ++i, fraction *= kProbeShare) {
    probe_.x = point.x + fraction * moved_;
    if (probe_.x == point.x) break;
    co_await oracles.Ask(Evaluate(probe_));
    usable = probe_.InDomain() && !EndsInWall(point, probe_);
  }
  if (!usable) probe_.value = kInfinity;
  co_return usable;
}

void Certifier::Visit(Archive& archive) {
  archive.Field("gauge", gauge_);
  archive.Field("least_size", least_size_);
  archive.Field("reach", reach_);
  archive.Field("mark", mark_);
  archive.Field("passes", passes_);
}

}  // namespace thalweg::core

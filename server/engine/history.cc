#include "server/engine/history.h"

#include <cmath>

namespace thalweg::server {

namespace {

// The order is stored. What an iterate lacks is NaN.
enum Row : std::uint8_t {
  kIteration,
  kCalls,
  kRoundTrips,
  kObjective,
  kLowerBound,
  kKind,
  kCertificate,
  kThreshold,
  kError,
  kDistance,
  kGradientNorm,
  kInExpectation,
  kRows,
};

void Pack(const v1::Iterate& iterate, Eigen::Ref<core::Vector> column) {
  const v1::Guarantee& bound = iterate.guarantee();
  column.setConstant(core::kNaN);
  column[kIteration] = static_cast<double>(iterate.iteration());
  column[kCalls] = static_cast<double>(iterate.calls());
  column[kRoundTrips] = static_cast<double>(iterate.round_trips());
  column[kObjective] = iterate.objective();
  if (iterate.has_lower_bound()) column[kLowerBound] = iterate.lower_bound();
  if (iterate.has_certificate()) column[kKind] = iterate.certificate().kind();
  column[kCertificate] = iterate.certificate().value();
  column[kThreshold] = iterate.certificate().threshold();
  if (bound.has_error()) column[kError] = bound.error();
  if (bound.has_distance()) column[kDistance] = bound.distance();
  if (bound.has_gradient_norm()) column[kGradientNorm] = bound.gradient_norm();
  column[kInExpectation] = bound.in_expectation() ? 1 : 0;
}

void Unpack(const Eigen::Ref<const core::Vector>& column, v1::Iterate& iterate) {
  const auto has = [&](Row row) { return !std::isnan(column[row]); };
  iterate.set_iteration(std::llround(column[kIteration]));
  iterate.set_calls(std::llround(column[kCalls]));
  iterate.set_round_trips(std::llround(column[kRoundTrips]));
  iterate.set_objective(column[kObjective]);
  if (has(kLowerBound)) iterate.set_lower_bound(column[kLowerBound]);
  if (has(kKind)) {
    v1::Certificate& certificate = *iterate.mutable_certificate();
    certificate.set_kind(static_cast<v1::Certificate::Kind>(std::lround(column[kKind])));
    certificate.set_value(column[kCertificate]);
    certificate.set_threshold(column[kThreshold]);
  }
  if (has(kError)) iterate.mutable_guarantee()->set_error(column[kError]);
  if (has(kDistance)) iterate.mutable_guarantee()->set_distance(column[kDistance]);
  if (has(kGradientNorm)) iterate.mutable_guarantee()->set_gradient_norm(column[kGradientNorm]);
  if (column[kInExpectation] == 1) iterate.mutable_guarantee()->set_in_expectation(true);
}

}  // namespace

bool History::Keeps(core::Index column) const {
  return std::llround(figures_(kIteration, column) - 1) % stride_ == 0;
}

void History::Add(const v1::Iterate& iterate) {
  core::Index kept = figures_.cols();
  if (kept > 0 && !Keeps(kept - 1)) --kept;
  if (kept >= capacity_) {
    stride_ *= 2;
    kept = 0;
    for (core::Index i = 0; i < figures_.cols(); ++i) {
      if (Keeps(i)) figures_.col(kept++) = figures_.col(i);
    }
  }
  figures_.conservativeResize(kRows, kept + 1);
  Pack(iterate, figures_.col(kept));
}

void History::Write(v1::Result& result) const {
  for (core::Index i = 0; i < figures_.cols(); ++i) Unpack(figures_.col(i), *result.add_history());
}

void History::Visit(core::Archive& archive) {
  if (archive.Lacks("figures")) return;
  archive.Field("figures", figures_);
  archive.Field("stride", stride_);
  // A solve is worth more than its history.
  if (figures_.rows() != kRows || stride_ < 1 || stride_ > INT64_C(1) << 53)
    *this = History(capacity_);
}

}  // namespace thalweg::server

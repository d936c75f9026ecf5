#include "core/objectives/loss.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/data/kernels.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

namespace {

absl::Status RequireOneForEachRow(absl::string_view field, const Vector& values, Index rows) {
  if (values.size() == rows) return RequireFinite(field, values);
  return InvalidField(field,
                      absl::StrCat("has length ", values.size(), ", but `a` has ", rows, " rows"));
}

absl::Status ToSigns(Vector& labels) {
  const double least = labels.minCoeff();
  const double greatest = labels.maxCoeff();
  if (least == greatest && least != 1 && least != 0 && least != -1) {
    return InvalidField("y", absl::StrCat("has the one label ", least,
                                          ", which could stand for either class; use 1 or -1"));
  }
  for (Index i = 0; i < labels.size(); ++i) {
    if (labels[i] != least && labels[i] != greatest) {
      return InvalidField("y", absl::StrCat("must have two labels, but besides ", least, " and ",
                                            greatest, " entry ", i, " is ", labels[i]));
    }
    labels[i] = (least == greatest ? least == 1 : labels[i] == greatest) ? 1 : -1;
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Loss> Loss::Make(Kind kind, Index rows, Vector y, Vector weights, double delta) {
  THALWEG_RETURN_IF_ERROR(RequireOneForEachRow("y", y, rows));
  if (kind == Kind::kLogistic || kind == Kind::kHinge) THALWEG_RETURN_IF_ERROR(ToSigns(y));
  if (weights.size() == 0) weights.setOnes(rows);
  THALWEG_RETURN_IF_ERROR(RequireOneForEachRow("weights", weights, rows));
  THALWEG_RETURN_IF_ERROR(BroadcastWeights("weights", rows, weights));
  if (weights.maxCoeff() == 0) return InvalidField("weights", "must not all be 0");
  THALWEG_RETURN_IF_ERROR(RequirePositive("delta", delta));
  weights /= weights.maxCoeff();  // so that their sum cannot overflow
  weights /= weights.sum();

  Loss loss;
  loss.kind_ = kind;
  loss.width_ = kind == Kind::kAbsolute || kind == Kind::kHinge ? 0 : 1;
  if (kind == Kind::kSquared) loss.reach_ = kInfinity;
  if (kind == Kind::kHuber) loss.reach_ = delta;
  loss.targets_ = std::move(y);
  loss.weights_ = std::move(weights);
  return loss;
}

Loss Loss::Reweighted(const Vector& weights) const {
  Loss loss = *this;
  loss.weights_ = weights / weights.sum();
  return loss;
}

Loss::Interval Loss::Slopes(Index row) const {
  if (kind_ != Kind::kHinge) return {-reach_, reach_};
  return {std::min(-targets_[row], 0.0), std::max(-targets_[row], 0.0)};
}

double Loss::Differentiate(Index first, Eigen::Ref<Vector> z) const {
  if (kind_ == Kind::kLogistic) {
    return kernels::Logistic(targets_.data() + first, weights_.data() + first, z.data(), nullptr,
                             z.size());
  }
  z -= targets_.segment(first, z.size());
  if (shifts_.size() > 0) z += shifts_.segment(first, z.size());
  double value = 0;
  for (Index k = 0; k < z.size(); ++k) {
    const auto [lower, upper] = Slopes(first + k);
    const double residual = z[k];
    const double slope = residual == 0 ? 0 : std::clamp(residual / width_, lower, upper);
    z[k] = weights_[first + k] * slope;
    value += z[k] * (residual - width_ * slope / 2);
  }
  return value;
}

Vector Loss::Curvatures(const Vector& z, double damping) const {
  if (kind_ == Kind::kSquared) return weights_;
  Vector curvatures(z.size());
  Vector scratch = z;
  if (kind_ == Kind::kLogistic) {
    kernels::Logistic(targets_.data(), weights_.data(), scratch.data(), curvatures.data(),
                      z.size());
    // Far on the wrong side it underflows, and Newton's step would have no end.
    return curvatures.cwiseMax(1e-8 * scratch.cwiseAbs());
  }
  scratch -= targets_;
  if (shifts_.size() > 0) scratch += shifts_;
  for (Index i = 0; i < z.size(); ++i) {
    const auto [lower, upper] = Slopes(i);
    const double residual = scratch[i];
    const bool curved = residual >= width_ * lower && residual <= width_ * upper;
    curvatures[i] = weights_[i] *
                    (curved ? 1 / width_ : damping / std::max(std::abs(residual) / reach_, width_));
  }
  return curvatures;
}

Loss Loss::Smoothed(double width, const Vector& slopes) const {
  Loss smoothed = *this;
  smoothed.width_ = width;
  smoothed.shifts_ = (weights_.array() > 0).select(width * slopes.cwiseQuotient(weights_), 0);
  return smoothed;
}

double Loss::Slack(const Vector& z, const Vector& slopes) const {
  double slack = 0;
  for (Index i = 0; i < z.size(); ++i) {
    const auto [lower, upper] = Slopes(i);
    const double residual = z[i] - targets_[i];
    slack += (weights_[i] * (residual > 0 ? upper : lower) - slopes[i]) * residual;
  }
  return slack;
}

double Loss::Typical(const Vector& z, double mean) const {
  if (kind_ != Kind::kAbsolute && kind_ != Kind::kHuber) return mean;
  const Eigen::ArrayXd sizes = (z - targets_).array().abs();
  std::vector<double> counted;
  for (Index i = 0; i < z.size(); ++i) {
    if (weights_[i] > 0) counted.push_back(sizes[i]);
  }
  const auto median = counted.begin() + std::ssize(counted) / 2;
  std::ranges::nth_element(counted, median);
  return std::min(mean, reach_ * (weights_.array() * sizes.min(30 * *median)).sum());
}

// Newton's method, kept within a bracket.
double Loss::BestShift(const Vector& z) const {
  constexpr int kMaxSteps = 60;
  double low = -kInfinity;
  double high = kInfinity;
  double shift = 0;
  double stride = 1 + (z - targets_).cwiseAbs().maxCoeff();
  for (int step = 0; step < kMaxSteps; ++step) {
    const Vector shifted = z.array() + shift;
    Vector slopes = shifted;
    Differentiate(0, slopes);
    const double slope = slopes.sum();
    if (!(std::abs(slope) > 4 * kEpsilon * slopes.lpNorm<1>())) break;
    (slope < 0 ? low : high) = shift;
    const Vector curvatures = Curvatures(shifted, 0);
    const double move = std::clamp(-slope / curvatures.sum(), -stride, stride);
    if (std::abs(move) * curvatures.sum() < kEpsilon * curvatures.dot(shifted.cwiseAbs())) break;
    const double next =
        shift + move > low && shift + move < high ? shift + move : low / 2 + high / 2;
    if (next == shift || !std::isfinite(next)) break;
    shift = next;
    stride *= 2;
  }
  return shift;
}

}  // namespace thalweg::core

#include "core/oracles/finite_differences.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

Stencil ChooseStencil(const Problem& problem) {
  std::optional<Stencil> stencil = problem.set ? problem.set->MakeStencil() : std::nullopt;
  if (!stencil && problem.set && problem.set->Bounds() != nullptr) {
    stencil = problem.set->Bounds()->MakeStencil();
  }
  if (!stencil) stencil = MakeWholeSpace(problem.x0.size())->MakeStencil();
  return stencil.value_or(Stencil());
}

}  // namespace

FiniteDifferences::FiniteDifferences(const Problem& problem, Noise& noise)
    : noise_(noise),
      dimension_(problem.x0.size()),
      stencil_(ChooseStencil(problem)),
      least_size_(std::min(NaturalLength(problem.x0), 1.0)),
      least_sizes_(problem.x_scale.size() > 0 ? problem.x_scale
                                              : Vector::Constant(dimension_, least_size_)) {}

void FiniteDifferences::Plan(const Vector& x, std::vector<RemoteCall>& query) {
  points_.clear();
  offsets_.clear();
  // This balances the rounding of the values against the third derivative.
  const double share = std::cbrt(noise_.precision());
  in_box() ? PlanInBox(x, share) : PlanTowardStencil(x, share);

  const auto ask = [&](const Variation& point, double& value) {
    query.push_back({{.oracle = Oracle::kValue, .value = &value}, std::nullopt, point});
  };
  ask({0, 0, x[0]}, value_);
  values_.resize(points_.size());
  for (std::size_t i = 0; i < points_.size(); ++i) {
    if (offsets_[i][0] == 0) continue;
    for (const int k : {0, 1}) ask(points_[i][k], values_[i][k]);
  }
}

void FiniteDifferences::PlanInBox(const Vector& x, double share) {
  bases_ = {x};
  for (Index i = 0; i < dimension_; ++i) {
    const double below = x[i] - stencil_.lower[i];
    const double above = stencil_.upper[i] - x[i];
    const double step =
        std::min(share * std::max(std::abs(x[i]), least_sizes_[i]), std::max(below, above) / 2);
    std::array<double, 2> entries = {x[i] + step, x[i] - step};
    if (below < step) entries[1] = x[i] + 2 * step;
    if (above < step) entries[0] = x[i] - 2 * step;
    for (double& entry : entries) entry = std::clamp(entry, stencil_.lower[i], stencil_.upper[i]);
    const bool fixed = entries[0] == x[i] || entries[1] == x[i] || entries[0] == entries[1];
    points_.push_back({Variation{0, i, entries[0]}, Variation{0, i, entries[1]}});
    offsets_.push_back({fixed ? 0 : entries[0] - x[i], entries[1] - x[i]});
  }
}

void FiniteDifferences::PlanTowardStencil(const Vector& x, double share) {
  const double length = std::max(Norm(x), std::min(least_size_, stencil_.reach));
  const double span = stencil_.reach + Norm(stencil_.center - x);
  const double step = stencil_.reach > 0 ? std::min(share * length / span, 0.25) : 0;
  bases_ = {x, x + step * (stencil_.center - x), x + 2 * step * (stencil_.center - x)};
  const auto add = [&](Index i, double reach) {
    points_.push_back({Variation{1, i, bases_[1][i] + step * reach},
                       Variation{2, i, bases_[2][i] + 2 * step * reach}});
    // In units of the reach, so that the difference of two directions is an axis.
    offsets_.push_back({step * stencil_.reach, 2 * step * stencil_.reach});
  };
  for (Index i = 0; i < dimension_; ++i) add(i, stencil_.reach);
  if (stencil_.has_center) add(0, 0);
}

// The second difference along a variable shows over what length it changes f by as much as f is.
// Where that is far less than its least size, as for a rate of 1e-5, it takes that one's place.
bool FiniteDifferences::AdjustSizes(const Vector& x) {
  constexpr double kLeastCut = 100;
  Vector bends = Vector::Zero(dimension_);
  Vector curvatures = bends;
  double scale = std::max(first_value_, std::abs(value_));
  for (Index i = 0; i < dimension_; ++i) {
    const auto [a, b] = offsets_[i];
    if (a == 0) continue;
    bends[i] =
        2 * std::abs(((values_[i][0] - value_) - (values_[i][1] - value_) * (a / b)) * a / (a - b));
    curvatures[i] = bends[i] / a / a;
    if (std::isfinite(curvatures[i])) scale = std::max(scale, curvatures[i] * x[i] * x[i]);
  }
  if (const Vector earlier = std::exchange(earlier_sizes_, {}); earlier.size() > 0) {
    noisy_ = (least_sizes_.array() < earlier.array() && bends.array() > earlier_bends_.array() / 10)
                 .any();
    if (noisy_) least_sizes_ = earlier;
    if (noisy_) return true;
  }
  Vector sizes = least_sizes_;
  for (Index i = 0; i < dimension_; ++i) {
    // A step that has left the domain has usually crossed zero.
    const double size = std::isfinite(bends[i]) ? std::sqrt(scale / curvatures[i]) : std::abs(x[i]);
    if (size > 0 && kLeastCut * size < sizes[i]) sizes[i] = size;
  }
  if (sizes == least_sizes_) return false;
  earlier_sizes_ = std::exchange(least_sizes_, std::move(sizes));
  earlier_bends_ = std::move(bends);
  return true;
}

bool FiniteDifferences::Assemble(Sample& at) {
  Vector slopes = Vector::Zero(static_cast<Index>(points_.size()));
  Vector sensitivity = slopes;  // of each slope to an error in the values
  bool level = true;
  bool all_float = FitsFloat(value_) && value_ != 0;
  for (std::size_t i = 0; i < points_.size(); ++i) {
    const auto [a, b] = offsets_[i];
    if (a == 0) continue;
    // The slope at 0 of the parabola through the three points.
    const double first = b / a / (b - a);
    const double second = a / b / (a - b);
    slopes[static_cast<Index>(i)] =
        first * (values_[i][0] - value_) + second * (values_[i][1] - value_);
    sensitivity[static_cast<Index>(i)] = std::abs(first) + std::abs(second);
    for (const double value : values_[i]) {
      if (value == value_) continue;
      level = false;
      resolution_ = std::min(resolution_, std::abs(value - value_));
    }
    all_float = all_float && FitsFloat(values_[i][0]) && FitsFloat(values_[i][1]);
  }
  const bool is_first = !std::exchange(assembled_, true);
  if (is_first && all_float && noise_.precision() == kEpsilon) {
    noise_.NoteFloat32();
    return false;
  }
  if (is_first) first_value_ = std::abs(value_);
  if (in_box() && !noisy_ && std::isfinite(value_) && AdjustSizes(at.x)) return false;
  at.value = value_;
  at.gradient =
      slopes.head(dimension_).array() - (slopes.size() > dimension_ ? slopes[dimension_] : 0);
  double noise =
      noise_.precision() * (std::abs(value_) + at.gradient.cwiseAbs().dot(at.x.cwiseAbs()));
  // Values that are all equal were probably rounded, as by printing. A loss that is zero was not.
  if (level && value_ != 0 && resolution_ < kInfinity) noise = std::max(noise, resolution_);
  at.gradient_error = noise * Norm(sensitivity);
  noise_.ShareGradientError(sensitivity.head(dimension_));
  return true;
}

void FiniteDifferences::Visit(Archive& archive) {
  double precision = noise_.precision();
  archive.Field("precision", precision);
  if (precision > kEpsilon) noise_.NoteFloat32();
  archive.Field("assembled", assembled_);
  archive.Field("resolution", resolution_);
  if (archive.Lacks("least_sizes")) return;
  archive.Field("least_sizes", least_sizes_);
  archive.Field("first_value", first_value_);
  archive.Field("noisy", noisy_);
}

}  // namespace thalweg::core

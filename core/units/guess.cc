#include "core/units/guess.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/objectives/fit.h"
#include "core/sets/balance.h"

namespace thalweg::core {

namespace {

// A start that matters this much less to f than the others do is no sign of a small variable.
constexpr double kSuspiciousPull = 1e-3;

// Bounds that leave a variable this share of the others' effect differ by rounding alone.
constexpr double kDust = 1e-12;

// In decades. Sizes drawn from one normal distribution have a standard deviation of 0.5.
constexpr double kLeastSpread = 1.5;
constexpr double kLeastOutlier = 3;

// A bound that would make its variable matter this much more than the others is a loose one.
constexpr double kLooseBound = 100;

// People write 1e10 or 1e20 for a bound that is not there.
constexpr double kLargestBound = 1e10;

Vector SizesFromBounds(const Problem& problem) {
  const std::optional<Stencil> box = FindBox(problem.set.get());
  if (!box) return Vector::Zero(problem.x0.size());
  const auto size = [](const Vector& bounds) -> Vector {
    return (bounds.array().abs() < kLargestBound).select(bounds.cwiseAbs(), 0);
  };
  return size(box->lower).cwiseMax(size(box->upper)).cwiseMin(Widths(problem));
}

// By how much f changes when a variable moves by its size. The tightest bound says the most.
double TypicalPull(const Vector& sizes, const Vector& bounds, const Vector& slopes, double value) {
  if (const double pull = MedianOfPositive(slopes.cwiseProduct(sizes)); pull > 0) return pull;
  // No variable has both a size and a slope, so only f itself says how much there is to change.
  if (sizes.any()) {
    return std::min(MedianOfPositive(slopes) * MedianOfPositive(sizes),
                    value != 0 ? std::abs(value) : kInfinity);
  }
  const Eigen::ArrayXd pulls = slopes.cwiseProduct(bounds);
  return pulls.any() ? (pulls > 0).select(pulls, kInfinity).minCoeff() : MedianOfPositive(slopes);
}

}  // namespace

std::optional<Stencil> FindBox(const Set* set) {
  if (set != nullptr && !set->traits().separable) set = set->Bounds();
  return set != nullptr ? set->MakeStencil() : std::nullopt;
}

Vector SizesFromRequest(const Problem& problem) {
  if (const Fit* fit = problem.fit()) {
    return (fit->scales().array() > 0).select(fit->scales().cwiseInverse(), 0);
  }
  const Vector sizes = problem.x0.cwiseAbs().cwiseMin(Widths(problem));
  const LinearSystem* rows = problem.set ? problem.set->Rows() : nullptr;
  return rows != nullptr ? BalanceSizes(*rows, sizes) : sizes;
}

Vector Widths(const Problem& problem) {
  const std::optional<Stencil> box = FindBox(problem.set.get());
  if (!box) return Vector::Constant(problem.x0.size(), kInfinity);
  return (box->upper.array() > box->lower.array()).select(box->upper - box->lower, kInfinity);
}

Vector SizesAtStart(const Problem& problem, const Sample& start) {
  Vector sizes = SizesFromRequest(problem);
  const Vector slopes = start.gradient.cwiseAbs();
  // Less than this is what rounding or a difference leaves of a slope of 0.
  const double least_slope = std::max(16 * kEpsilon * slopes.maxCoeff(), 10 * start.gradient_error);
  const Vector bounds = (sizes.array() == 0).select(SizesFromBounds(problem), 0);
  const double pull =
      TypicalPull(sizes, bounds, (slopes.array() > least_slope).select(slopes, 0), start.value);
  const double largest = sizes.maxCoeff();
  for (Index i = 0; i < sizes.size(); ++i) {
    if (sizes[i] == 0 && slopes[i] > least_slope) {
      sizes[i] =
          bounds[i] > 0 ? std::min(bounds[i], kLooseBound * pull / slopes[i]) : pull / slopes[i];
    } else if (slopes[i] > 0 && sizes[i] > 0 && slopes[i] * sizes[i] < kSuspiciousPull * pull) {
      sizes[i] = std::min(pull / slopes[i], largest);
    }
  }
  const double limit = sizes.any() ? kLooseBound * sizes.maxCoeff() : kInfinity;
  sizes = (sizes.array() == 0).select(bounds.cwiseMin(limit), sizes).cwiseMin(Widths(problem));
  const Eigen::ArrayXd pulls = slopes.cwiseProduct(sizes);
  return (pulls > 0 && pulls < kDust * pull).select(0, sizes);
}

Vector ChooseUnits(const Vector& sizes) {
  const double median = MedianOfPositive(sizes);
  if (median == 0) return Vector::Ones(sizes.size());
  const Vector filled = (sizes.array() > 0).select(sizes, median);
  const Eigen::ArrayXd decades = (filled / median).array().log10();
  const auto count = static_cast<double>((sizes.array() > 0).count());
  const double spread =
      std::sqrt(std::max(decades.square().sum() / count - std::pow(decades.sum() / count, 2), 0.0));
  // Among more variables, one is more likely to be near 0 by chance.
  const bool outlier = decades.abs().maxCoeff() > kLeastOutlier + std::log10(count);
  return spread >= kLeastSpread || outlier ? RoundUnits(filled) : Vector::Ones(sizes.size());
}

Vector TypicalSizes(const Problem& problem, const Vector& units, const Vector& start) {
  if (problem.x_scale.size() > 0) return problem.x_scale;
  const double level = start.cwiseQuotient(units).cwiseAbs().maxCoeff();
  return units * (level > 0 ? std::min(level, 1.0) : 1);
}

Vector RoundUnits(const Vector& sizes) {
  return sizes.unaryExpr([](double size) {
    const double exponent = std::log2(std::clamp(size, 1 / kWidestScale, kWidestScale));
    return std::ldexp(1.0, static_cast<int>(std::lround(exponent)));
  });
}

double MedianOfPositive(const Vector& values) {
  std::vector<double> positive;
  std::ranges::copy_if(values, std::back_inserter(positive),
                       [](double value) { return value > 0; });
  if (positive.empty()) return 0;
  const auto middle = positive.begin() + std::ssize(positive) / 2;
  std::ranges::nth_element(positive, middle);
  return *middle;
}

}  // namespace thalweg::core

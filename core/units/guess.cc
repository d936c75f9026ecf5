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

// In decades. Sizes drawn from one normal distribution have a standard deviation of 0.5.
constexpr double kLeastSpread = 1.5;
constexpr double kLeastOutlier = 3;

// People write 1e10 or 1e20 for a bound that is not there.
constexpr double kLargestBound = 1e10;

std::optional<Stencil> FindBox(const Set* set) {
  if (set != nullptr && !set->traits().separable) set = set->Bounds();
  return set != nullptr ? set->MakeStencil() : std::nullopt;
}

double SizeInBox(double start, double lower, double upper) {
  const auto size = [](double bound) {
    return std::abs(bound) < kLargestBound ? std::abs(bound) : 0;
  };
  const double guess = start > 0 ? start : std::max(size(lower), size(upper));
  return upper > lower ? std::min(guess, upper - lower) : guess;
}

}  // namespace

Vector SizesFromRequest(const Problem& problem) {
  if (const Fit* fit = problem.fit()) {
    return (fit->scales().array() > 0).select(fit->scales().cwiseInverse(), 0);
  }
  Vector sizes = problem.x0.cwiseAbs();
  if (const std::optional<Stencil> box = FindBox(problem.set.get())) {
    for (Index i = 0; i < sizes.size(); ++i) {
      sizes[i] = SizeInBox(sizes[i], box->lower[i], box->upper[i]);
    }
  }
  const Inequalities* rows = problem.set ? problem.set->Rows() : nullptr;
  return rows != nullptr ? BalanceSizes(*rows, sizes) : sizes;
}

Vector Widths(const Problem& problem) {
  const std::optional<Stencil> box = FindBox(problem.set.get());
  if (!box) return Vector::Constant(problem.x0.size(), kInfinity);
  return (box->upper.array() > box->lower.array()).select(box->upper - box->lower, kInfinity);
}

Vector SizesFromSlopes(Vector sizes, const Sample& start) {
  const Vector slopes = start.gradient.cwiseAbs();
  double pull = MedianOfPositive(slopes.cwiseProduct(sizes));
  if (pull == 0 && sizes.any()) {
    // No variable has both a size and a slope, so only f itself says how much there is to change.
    pull = std::min(MedianOfPositive(slopes) * MedianOfPositive(sizes),
                    start.value != 0 ? std::abs(start.value) : kInfinity);
  } else if (pull == 0) {
    pull = MedianOfPositive(slopes);
  }
  const double largest = sizes.maxCoeff();
  // Less than this is what rounding leaves of a slope of 0.
  const double least_slope = 16 * kEpsilon * slopes.maxCoeff();
  for (Index i = 0; i < sizes.size(); ++i) {
    if (sizes[i] == 0 && slopes[i] > least_slope) {
      sizes[i] = pull / slopes[i];
    } else if (slopes[i] > 0 && sizes[i] > 0 && slopes[i] * sizes[i] < kSuspiciousPull * pull) {
      sizes[i] = std::min(pull / slopes[i], largest);
    }
  }
  return sizes;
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

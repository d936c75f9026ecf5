#include "core/methods/newton/subproblem.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace thalweg::core {

namespace {

constexpr Index kLeastWorkingSet = 128;

// The coefficients that are free to move, and up to as many again of those that most want to leave
// a kink or a bound: Q. Bertrand, Q. Klopfenstein, P.-A. Bannier, G. Gidel and M. Massias, "Beyond
// L1: faster and better sparse models with skglm", NeurIPS 2022.
std::vector<int> ChooseWorkingSet(const Separable& part, const Vector& x, const Vector& urges) {
  if (urges.size() <= kLeastWorkingSet) return AllIndices(urges.size());
  std::vector<int> columns;
  std::vector<std::pair<double, int>> waiting;
  for (int j = 0; j < urges.size(); ++j) {
    if (part.IsFree(j, x[j])) {
      columns.push_back(j);
    } else if (urges[j] > 0) {
      waiting.emplace_back(urges[j], j);
    }
  }
  const Index room = std::min(std::max(std::ssize(columns), kLeastWorkingSet), std::ssize(waiting));
  std::ranges::nth_element(waiting, waiting.begin() + room, std::greater());
  const Index free = std::ssize(columns);
  for (Index k = 0; k < room; ++k) columns.push_back(waiting[k].second);
  std::sort(columns.begin() + free, columns.end());
  std::vector<int> merged(columns.size());
  std::merge(columns.begin(), columns.begin() + free, columns.begin() + free, columns.end(),
             merged.begin());
  return merged;
}

}  // namespace

LocalModel::LocalModel(const Fit& fit, const Vector& gradient, Vector curvatures)
    : fit(fit),
      curvatures(std::move(curvatures)),
      total(std::max(this->curvatures.sum(), std::numeric_limits<double>::min())),
      centers(Vector::Zero(fit.data().columns())),
      slope(gradient.head(centers.size())) {
  if (!fit.has_intercept()) return;
  centers = fit.data().MultiplyTransposed(this->curvatures) / total;
  intercept_slope = gradient[centers.size()];
  slope -= intercept_slope * centers;
}

double LocalModel::Multiply(const Vector& v, Vector& product) const {
  const double offset = centers.dot(v);
  const auto weigh = [&](Index first, DataMatrix::Out z) {
    const auto weights = curvatures.segment(first, z.size()).array();
    const double value = (weights * (z.array() - offset).square()).sum();
    z = weights * (z.array() - offset);
    return value;
  };
  product.resize(v.size());
  const DataMatrix::Totals totals = fit.data().Sweep(v, weigh, product);
  product -= totals.multipliers * centers;
  return totals.value;
}

double LocalModel::InterceptMove(const Vector& move) const {
  return -intercept_slope / total - centers.dot(move);
}

Subproblem::Subproblem(const LocalModel& model, const Separable& whole, const Vector& point,
                       double noise)
    : model(model) {
  const Vector& scales = model.fit.scales();
  Vector urges(model.slope.size());
  for (Index j = 0; j < urges.size(); ++j) {
    const double scale = std::max(scales[j], 1e-150);
    const double to = whole.Minimize(j, point[j], model.slope[j], model.total * scale * scale);
    urges[j] = scale * std::abs(to - point[j]);
  }
  residual = Norm(urges);
  columns = ChooseWorkingSet(whole, point, urges);
  const std::span<const int> chosen = columns;
  part = whole.Select(chosen);
  x = point(chosen);
  slope = model.slope(chosen);
  centers = model.centers(chosen);
  this->noise = noise * scales(chosen);
}

double Subproblem::MinimizeEntry(Index k, double v, double slope_at_v, double curvature) const {
  // A column that is zero or, with an intercept, constant.
  const bool idle = curvature == 0 && std::abs(slope_at_v) <= noise[k];
  return part.Minimize(k, v, idle ? 0 : slope_at_v, curvature);
}

}  // namespace thalweg::core

#include "core/sets/balance.h"

#include <algorithm>
#include <cmath>

namespace thalweg::core {

Vector BalanceSizes(const LinearSystem& system, Vector sizes) {
  constexpr int kSweeps = 30;
  // A limit is what rounding has left of a 0 if it puts its face this near the origin, and as near
  // beside the farthest face.
  constexpr double kLeastDistance = 1e-13;
  const auto log_size = [](double entry) { return entry == 0 ? 0 : std::log(std::abs(entry)); };
  const auto finite = [](const Vector& limits) -> Vector {
    return limits.array().isFinite().select(limits.cwiseAbs(), 0);
  };

  // A row with a single term is a bound, and relates nothing.
  SparseRows terms = system.a;
  terms.prune([&](Index row, Index /*column*/, double /*entry*/) {
    return system.a.row(row).nonZeros() > 1;
  });
  const SparseRows logs = terms.unaryExpr(log_size);
  terms.coeffs().setOnes();
  const Vector each_row = Vector::Ones(terms.rows());
  const Vector each_variable = Vector::Ones(terms.cols());
  Vector limits = finite(system.least).cwiseMax(finite(system.most));
  const Vector typical = (logs * each_variable).cwiseQuotient(terms * each_variable).array().exp();
  const Vector distances = (typical.array() > 0).select(limits.cwiseQuotient(typical), 0);
  const double farthest =
      std::max({distances.lpNorm<Eigen::Infinity>(), sizes.maxCoeff(),
                finite(system.lower).maxCoeff(), finite(system.upper).maxCoeff()});
  limits = (distances.array() > kLeastDistance * std::min(farthest, 1.0)).select(limits, 0);
  const Vector by_row = logs * each_variable + limits.unaryExpr(log_size);
  const Vector by_variable = logs.transpose() * each_row;
  const Vector in_row = terms * each_variable + limits.cwiseSign();
  const Vector with_variable = terms.transpose() * each_row;

  const auto open = (sizes.array() == 0 && with_variable.array() > 0).eval();
  Vector levels = sizes.unaryExpr(log_size);
  for (int sweep = 0; sweep < kSweeps && open.any(); ++sweep) {
    const Vector rows = (by_row + terms * levels).cwiseQuotient(in_row.cwiseMax(1));
    levels =
        open.select((terms.transpose() * rows - by_variable).cwiseQuotient(with_variable), levels);
  }
  sizes = open.select(levels.array().exp(), sizes);
  return sizes;
}

}  // namespace thalweg::core

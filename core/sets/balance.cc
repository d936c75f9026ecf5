#include "core/sets/balance.h"

#include <cmath>

namespace thalweg::core {

Vector BalanceSizes(const Inequalities& system, Vector sizes) {
  if (system.offsets.size() == 0) return sizes;
  constexpr int kSweeps = 30;
  const auto log_size = [](double entry) { return entry == 0 ? 0 : std::log(std::abs(entry)); };

  // Row k of the system is column k here. One with a single term is a bound, and relates nothing.
  Matrix terms = (system.normals.array() != 0).cast<double>();
  for (auto row : terms.colwise()) {
    if (row.sum() < 2) row.setZero();
  }
  const Matrix logs = system.normals.unaryExpr(log_size).cwiseProduct(terms);
  const Vector by_row = logs.colwise().sum().transpose() + system.offsets.unaryExpr(log_size);
  const Vector by_variable = logs.rowwise().sum();
  const Vector in_row =
      terms.colwise().sum().transpose().array() + (system.offsets.array() != 0).cast<double>();
  const Vector with_variable = terms.rowwise().sum();

  const auto open = (sizes.array() == 0 && with_variable.array() > 0).eval();
  Vector levels = sizes.unaryExpr(log_size);
  for (int sweep = 0; sweep < kSweeps && open.any(); ++sweep) {
    const Vector rows = (by_row + terms.transpose() * levels).cwiseQuotient(in_row.cwiseMax(1));
    levels = open.select((terms * rows - by_variable).cwiseQuotient(with_variable), levels);
  }
  sizes = open.select(levels.array().exp(), sizes);
  return sizes;
}

}  // namespace thalweg::core

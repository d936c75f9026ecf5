#include "client/cli/statistics.h"

#include <cmath>
#include <variant>

namespace thalweg::cli {
namespace {

// What all fits have.
struct FitView {
  const DataMatrix& a;
  const Vector& y;
  Vector weights;  // They sum to 1.
  bool intercept;
};

std::optional<FitView> ViewOf(const Objective& objective) {
  const auto view = [](const auto& fit) -> std::optional<FitView> {
    if constexpr (requires { fit.intercept; }) {
      Vector weights = fit.weights.size() > 0 ? fit.weights / fit.weights.maxCoeff()
                                              : Vector(Vector::Ones(fit.y.size()));
      weights /= weights.sum();
      return FitView{fit.a, fit.y, weights, fit.intercept};
    } else {
      return std::nullopt;
    }
  };
  return std::visit(view, objective);
}

// Calls visit(row, column, entry) for each entry that is stored.
template <class Visitor>
void ForEachEntry(const DataMatrix& a, const Visitor& visit) {
  if (const RowMatrix* dense = a.dense()) {
    for (Eigen::Index i = 0; i < dense->rows(); ++i) {
      for (Eigen::Index j = 0; j < dense->cols(); ++j) visit(i, j, (*dense)(i, j));
    }
    return;
  }
  for (Eigen::Index i = 0; i < a.sparse()->rows(); ++i) {
    for (SparseMatrix::InnerIterator entry(*a.sparse(), i); entry; ++entry)
      visit(i, entry.col(), entry.value());
  }
}

}  // namespace

Vector Spreads(const Objective& fit) {
  const std::optional<FitView> view = ViewOf(fit);
  if (!view) return Vector::Ones(1);
  const Vector& weights = view->weights;
  const Eigen::Index count =
      view->a.dense() != nullptr ? view->a.dense()->cols() : view->a.sparse()->cols();
  Eigen::ArrayXd means = Eigen::ArrayXd::Zero(count);
  Eigen::ArrayXd squares = means;
  Eigen::ArrayXd stored = means;  // the weight of the rows that have an entry
  ForEachEntry(view->a, [&](auto i, auto j, double entry) { means[j] += weights[i] * entry; });
  ForEachEntry(view->a, [&](auto i, auto j, double entry) {
    squares[j] += weights[i] * (entry - means[j]) * (entry - means[j]);
    stored[j] += weights[i];
  });
  squares += (stored < 1 - 1e-10).select((1 - stored) * means.square(), 0);
  return (squares.sqrt() > 1e-10 * means.abs()).select(squares.sqrt(), 1);
}

Quality MeasureQuality(const Objective& objective, const Vector& x) {
  const std::optional<FitView> view = ViewOf(objective);
  if (!view) return {};
  const auto& [a, y, weights, intercept] = *view;
  const auto coefficients = x.head(x.size() - (intercept ? 1 : 0));
  Vector z =
      a.dense() != nullptr ? Vector(*a.dense() * coefficients) : Vector(*a.sparse() * coefficients);
  if (intercept) z.array() += x[x.size() - 1];

  Quality quality;
  if (std::holds_alternative<Logistic>(objective) || std::holds_alternative<Hinge>(objective)) {
    const Eigen::ArrayXd margins = y.cwiseProduct(z);
    quality.accuracy = 1 - ((z.array() > 0) != (y.array() > 0)).select(weights, 0).sum();
    if (std::holds_alternative<Hinge>(objective)) return quality;
    quality.log_loss =
        (weights.array() * ((-margins).max(0) + (-margins.abs()).exp().log1p())).sum();
    return quality;
  }
  if (std::holds_alternative<LeastSquares>(objective)) quality.residual_norm = (z - y).stableNorm();
  const Vector roots = weights.cwiseSqrt();
  const double error = roots.cwiseProduct(z - y).stableNorm();
  const double spread = (roots.array() * (y.array() - weights.dot(y))).matrix().stableNorm();
  quality.rmse = error;
  if (y.minCoeff() < y.maxCoeff()) quality.r_squared = 1 - std::pow(error / spread, 2);
  return quality;
}

}  // namespace thalweg::cli

#include "core/methods/frank_wolfe/span_descent.h"

#include <algorithm>
#include <utility>

#include "core/linalg/dense.h"
#include "core/linalg/spectral.h"
#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

// The largest entry of each column becomes 1, so that no square leaves the range of a double.
Matrix Leveled(const Matrix& columns) {
  const Eigen::ArrayXd sizes = columns.cwiseAbs().colwise().maxCoeff();
  return columns * (sizes > 0).select(1 / sizes, 0).matrix().asDiagonal();
}

Matrix Span(const Matrix& factor, const Matrix& more) {
  Matrix both(factor.rows(), factor.cols() + more.cols());
  both << factor, more;
  return Orthonormalize(Leveled(both));
}

}  // namespace

SpanDescent::SpanDescent(const Completion& model, double radius, Factors start, double step)
    : model_(model),
      radius_(radius),
      rank_(start.left.cols()),
      factors_(std::move(start)),
      entries_(model.Entries(factors_)),
      step_(step) {}

void SpanDescent::Step() {
  if (factors_.left.cols() == 0) return;
  const Vector gradient = entries_ - View(model_.observed().values);
  const Matrix right =
      Span(factors_.right, model_.MultiplyTransposed(gradient, Leveled(factors_.left)));
  const Matrix images = model_.Multiply(gradient, right);
  const Matrix left =
      Span(factors_.left, images.leftCols(std::min(factors_.left.cols(), images.cols())));

  // The matrix and the gradient in those bases.
  const Matrix core =
      Product(TransposedProduct(left, factors_.left), TransposedProduct(factors_.right, right));
  const Matrix moved = core - step_ * TransposedProduct(left, images);
  if (!moved.allFinite()) return;
  const auto project = [&](Vector& values) {
    values.tail(std::max<Index>(values.size() - rank_, 0)).setZero();
    if (values.sum() > radius_) ProjectOntoSimplex(radius_, values);
  };
  const Factors small = ShrinkToFactors(project, moved)
                            .value_or(Factors{moved, Matrix::Identity(moved.cols(), moved.cols())});
  factors_ = {Product(left, small.left), Product(right, small.right)};

  const Vector before = std::exchange(entries_, model_.Entries(factors_));
  const double ratio =
      Norm(Product(small.left, small.right.transpose()) - core) / Norm(entries_ - before);
  if (std::isfinite(ratio)) step_ = std::clamp(ratio * ratio, 1.0, 10 * step_);
}

}  // namespace thalweg::core

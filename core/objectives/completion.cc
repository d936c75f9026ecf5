#include "core/objectives/completion.h"

#include <algorithm>

namespace thalweg::core {

double Completion::Evaluate(const Vector& x, Vector& gradient) const {
  gradient.setZero(x.size());
  ForEach([&](int p, Index i, Index j) {
    const Index entry = i * observed_.columns + j;
    gradient[entry] = x[entry] - observed_.values[p];
  });
  return gradient.squaredNorm() / 2;
}

Objective::Traits Completion::traits() const {
  return {.dimension = observed_.rows * observed_.columns,
          .components = std::ssize(observed_.values),
          .partials = true};
}

double Completion::Partial(const Vector& x, Index entry) const {
  const Index i = entry / observed_.columns;
  const auto begin = observed_.indices.begin();
  const auto [found, end] = std::equal_range(
      begin + observed_.starts[i], begin + observed_.starts[i + 1], entry % observed_.columns);
  return found == end ? 0 : x[entry] - observed_.values[found - begin];
}

// These three transpose the dense matrices, so that an observation meets consecutive numbers.
Vector Completion::Entries(const Factors& matrix) const {
  const Matrix left = matrix.left.transpose();
  const Matrix right = matrix.right.transpose();
  Vector entries(std::ssize(observed_.values));
  ForEach([&](int p, Index i, Index j) { entries[p] = left.col(i).dot(right.col(j)); });
  return entries;
}

Matrix Completion::Multiply(const Vector& entries, const Matrix& columns) const {
  const Matrix rows = columns.transpose();
  Matrix sums = Matrix::Zero(rows.rows(), observed_.rows);
  ForEach([&](int p, Index i, Index j) { sums.col(i) += entries[p] * rows.col(j); });
  return sums.transpose();
}

Matrix Completion::MultiplyTransposed(const Vector& entries, const Matrix& columns) const {
  const Matrix rows = columns.transpose();
  Matrix sums = Matrix::Zero(rows.rows(), observed_.columns);
  ForEach([&](int p, Index i, Index j) { sums.col(j) += entries[p] * rows.col(i); });
  return sums.transpose();
}

void Completion::Partials(const Vector& x, std::span<const int> indices, Vector& partials) const {
  partials.resize(std::ssize(indices));
  for (Index k = 0; k < partials.size(); ++k) partials[k] = Partial(x, indices[k]);
}

void Completion::ComponentGradient(const Vector& x, std::span<const int> components,
                                   Vector& mean) const {
  const double share =
      static_cast<double>(observed_.values.size()) / static_cast<double>(components.size());
  mean.setZero(x.size());
  for (const int p : components) {
    const Index i = std::ranges::upper_bound(observed_.starts, p) - observed_.starts.begin() - 1;
    const Index entry = i * observed_.columns + observed_.indices[p];
    mean[entry] += share * (x[entry] - observed_.values[p]);
  }
}

std::unique_ptr<Cursor> Completion::MakeCursor(const Vector& x) const {
  return std::make_unique<PointCursor<Completion>>(*this, x);
}

Vector Completion::CoordinateSmoothness() const {
  Vector smoothness = Vector::Zero(traits().dimension);
  ForEach([&](int /*p*/, Index i, Index j) { smoothness[i * observed_.columns + j] = 1; });
  return smoothness;
}

Objective::Moduli Completion::Measure() const {
  return {.smoothness = 1, .component_smoothness = static_cast<double>(observed_.values.size())};
}

}  // namespace thalweg::core

#include "core/linalg/prox_jacobian.h"

#include <algorithm>
#include <cmath>

#include "core/linalg/spectral.h"

namespace thalweg::core {

namespace {

// A combination of directions whose squared length is below this share would magnify the noise.
constexpr double kLeastSpan = 1e-4;

}  // namespace

ProxJacobian ProxJacobian::ForStep(double factor) const {
  return {free, normals, 1 / (1 + factor * (1 / scale.array() - 1)), std::sqrt(factor) * bends};
}

void ProxJacobian::MultiplyByRoot(Matrix& columns) const {
  const Vector roots = free.cwiseProduct(scale.cwiseSqrt());
  columns = roots.asDiagonal() * columns;
  Matrix held = roots.asDiagonal() * normals;
  for (Index k = 0; k < held.cols(); ++k) {
    held.col(k) -= held.leftCols(k) * Vector(held.leftCols(k).transpose() * held.col(k));
    held.col(k).stableNormalize();
  }
  columns.noalias() -= held * Matrix(held.transpose() * columns);
  for (Index k = 0; k < bends.cols(); ++k) {
    const Vector bend = roots.cwiseProduct(bends.col(k));
    const double squared = bend.squaredNorm();
    const Vector along = columns.transpose() * bend;
    columns.noalias() -= bend * ((1 - 1 / std::sqrt(1 + squared)) / squared) * along.transpose();
  }
}

void ProxJacobian::Visit(Archive& archive) {
  archive.Field("free", free);
  archive.Field("normals", normals);
  archive.Field("scale", scale);
  archive.Field("bends", bends);
}

// Entries that never respond are held. On the others the derivative is its largest eigenvalue less
// a positive semidefinite matrix, mostly of low rank, which Nystrom's formula recovers.
FittedJacobian FitJacobian(const Matrix& directions, const Matrix& responses, double noise) {
  FittedJacobian fit;
  ProxJacobian& face = fit.jacobian;
  face.SetIdentity(directions.rows());
  face.free = (responses.cwiseAbs().rowwise().maxCoeff().array() > 4 * noise).cast<double>();
  if (!face.free.any()) return fit;

  Matrix basis = face.free.asDiagonal() * directions;
  Eigenpairs span = Diagonalize(basis.transpose() * basis);
  span.KeepAbove(kLeastSpan * span.values.maxCoeff());
  const Matrix mixture = span.vectors * span.values.cwiseSqrt().cwiseInverse().asDiagonal();
  basis *= mixture;
  const Matrix images = face.free.asDiagonal() * responses * mixture;

  // The derivative of a prox is symmetric, so what is not shows how inexact the prox is.
  const Matrix seen = basis.transpose() * images;
  const double doubt = std::max(4 * noise * std::sqrt(face.free.sum() / span.values.minCoeff()),
                                2 * (seen - seen.transpose()).cwiseAbs().maxCoeff());
  Eigenpairs losses = Diagonalize((seen + seen.transpose()) / 2);
  const double largest = losses.values.maxCoeff();
  if (!(largest > 0)) return fit;
  const double scale = largest < 1 - doubt ? largest : 1;
  face.scale *= scale;
  losses.values = scale - losses.values.array();
  losses.KeepAbove(std::min(doubt, scale / 2));
  const Index rank = losses.values.size();
  fit.is_complete = rank + 1 < basis.cols() || static_cast<double>(basis.cols()) == face.free.sum();
  if (rank == 0) return fit;

  const Matrix root = (scale * basis - images) * losses.vectors *
                      losses.values.cwiseSqrt().cwiseInverse().asDiagonal();
  const Eigenpairs axes = Diagonalize(root.transpose() * root);
  for (Index k = 0; k < rank; ++k) {
    const double kept = scale - axes.values[k];
    const bool holds = kept <= doubt * scale / losses.values.minCoeff() && kept < scale / 2;
    const double length = holds ? 1 : std::sqrt(1 / kept - 1 / scale);
    if (!(length > 0)) continue;
    Matrix& columns = holds ? face.normals : face.bends;
    columns.conservativeResize(Eigen::NoChange, columns.cols() + 1);
    columns.rightCols(1) = length * (root * axes.vectors.col(k)).normalized();
  }
  return fit;
}

}  // namespace thalweg::core

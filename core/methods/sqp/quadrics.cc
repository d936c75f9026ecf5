#include "core/methods/sqp/quadrics.h"

#include <cmath>

#include "core/linalg/spectral.h"
#include "core/runtime/interrupt.h"

namespace thalweg::core {

namespace {

Matrix AllSlopes(const Sample& at) {
  const Matrix slopes = at.responses->constraints.slopes;
  Matrix all(slopes.rows() + 1, slopes.cols());
  all << at.gradient.transpose(), slopes;
  return all;
}

}  // namespace

// A change that is within the errors of the slopes is none.
Secant Secant::Between(const Sample& from, const Sample& to) {
  const Matrix before = AllSlopes(from);
  const Matrix after = AllSlopes(to);
  Secant secant{to.x - from.x, after - before};
  const auto doubt = [](const Sample& at, Index row) {
    const Response& own = at.responses->constraints;
    return row == 0 ? at.gradient_error : own.noise[row - 1] * Norm(own.leverage);
  };
  for (Index row = 0; row < before.rows(); ++row) {
    const double noise = doubt(from, row) + doubt(to, row) + 4 * kEpsilon * Norm(before.row(row));
    if (Norm(secant.changes.row(row)) <= 2 * noise) secant.changes.row(row).setZero();
  }
  return secant;
}

void Secant::Visit(Archive& archive) {
  archive.Field("move", move);
  archive.Field("changes", changes);
}

Vector Quadrics::Curvature::Times(const Vector& z) const {
  return base * z + axes * Vector(weights.cwiseProduct(axes.transpose() * z));
}

void Quadrics::Curvature::Add(const Vector& axis, double weight) {
  axes.conservativeResize(Eigen::NoChange, axes.cols() + 1);
  axes.rightCols(1) = axis;
  weights.conservativeResize(axes.cols());
  weights[axes.cols() - 1] = weight;
}

// Where the miss is nearly at right angles to the move, rank one would take a huge term. Powell's
// symmetric update, of rank two, makes the least change.
void Quadrics::Curvature::Learn(const Vector& move, const Vector& change) {
  const Vector miss = change - Times(move);
  const double size = Norm(miss);
  if (!(size > 1e-9 * Norm(change)) || size == kInfinity) return;
  const Vector across = miss / size;
  const double cosine = across.dot(move);
  if (std::abs(cosine) > 0.01) return Add(across, size / cosine);
  const Vector other = across - cosine / 2 * move;
  Add(other + move, size / 2);
  Add(other - move, -size / 2);
}

Quadrics::Quadrics(const Sample& at, const Vector& widths, std::span<const Secant> secants,
                   double prior)
    : slopes_(AllSlopes(at) * widths.asDiagonal()),
      curvatures_(slopes_.rows(), {.axes = Matrix(widths.size(), 0)}) {
  curvatures_[0].base = prior;
  for (const Secant& secant : secants) {
    CheckInterrupt();
    const Vector move = secant.move.cwiseQuotient(widths);
    const double length = Norm(move);
    for (Index row = 0; row < slopes_.rows(); ++row) {
      curvatures_[row].Learn(move / length,
                             secant.changes.row(row).transpose().cwiseProduct(widths) / length);
    }
  }
}

void Quadrics::SetObjectiveHessian(const Matrix& hessian) {
  const Eigenpairs pairs = Diagonalize(hessian / 2 + hessian.transpose() / 2);
  curvatures_[0] = {0, pairs.vectors, pairs.values};
}

Vector Quadrics::Values(const Vector& z) const { return (slopes_ + Slopes(z)) * z / 2; }

Matrix Quadrics::Slopes(const Vector& z) const {
  Matrix slopes = slopes_;
  for (Index row = 0; row < slopes.rows(); ++row)
    slopes.row(row) += curvatures_[row].Times(z).transpose();
  return slopes;
}

Matrix Quadrics::Hessian(const Vector& weights) const {
  Matrix hessian = Matrix::Zero(slopes_.cols(), slopes_.cols());
  for (Index row = 0; const Curvature& own : curvatures_) {
    const double weight = weights[row++];
    if (weight == 0) continue;
    hessian.diagonal().array() += weight * own.base;
    hessian.noalias() +=
        Matrix(own.axes * (weight * own.weights).asDiagonal()) * own.axes.transpose();
  }
  return hessian;
}

}  // namespace thalweg::core

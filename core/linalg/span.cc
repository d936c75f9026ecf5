#include "core/linalg/span.h"

#include <Eigen/QR>

namespace thalweg::core {

Matrix OrthonormalBasis(Matrix columns) {
  if (columns.cols() == 0) return columns;
  for (auto column : columns.colwise()) column.stableNormalize();
  Eigen::ColPivHouseholderQR<Matrix> qr(columns);
  qr.setThreshold(16 * kEpsilon * static_cast<double>(columns.rows() + columns.cols()));
  Matrix basis = Matrix::Identity(qr.rows(), qr.rank());
  if (qr.rank() > 0) basis.applyOnTheLeft(qr.householderQ());
  return basis;
}

}  // namespace thalweg::core

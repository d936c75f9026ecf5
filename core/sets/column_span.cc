#include <Eigen/QR>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "core/sets/catalogue.h"
#include "core/sets/inequalities.h"

namespace thalweg::core {

namespace {

// Of unit columns, so that rank does not depend on how each was scaled.
Eigen::ColPivHouseholderQR<Matrix> Factor(const Matrix& unit_columns) {
  Eigen::ColPivHouseholderQR<Matrix> qr(unit_columns);
  qr.setThreshold(16 * kEpsilon * static_cast<double>(unit_columns.rows() + unit_columns.cols()));
  return qr;
}

Matrix OrthonormalBasis(const Eigen::ColPivHouseholderQR<Matrix>& qr) {
  Matrix basis = Matrix::Identity(qr.rows(), qr.rank());
  if (qr.rank() > 0) basis.applyOnTheLeft(qr.householderQ());
  return basis;
}

class ColumnSpan final : public Set {
 public:
  explicit ColumnSpan(Matrix basis) : basis_(std::move(basis)) {}

  SetTraits traits() const override { return {.has_interior = basis_.cols() == basis_.rows()}; }

  bool Project(const Vector& v, Vector& projection) const override {
    projection = traits().has_interior ? v : Vector(basis_ * Vector(basis_.transpose() * v));
    return true;
  }

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    const Eigen::HouseholderQR<Matrix> qr(units.cwiseInverse().asDiagonal() * basis_);
    return std::make_unique<ColumnSpan>(qr.householderQ() *
                                        Matrix::Identity(basis_.rows(), basis_.cols()));
  }

 private:
  Matrix basis_;
};

}  // namespace

SetOrError MakeColumnSpan(Index dimension, const Matrix& a) {
  if (a.rows() != dimension) {
    return InvalidField("a", absl::StrCat("has ", a.rows(), " rows, but x has length ", dimension));
  }
  THALWEG_RETURN_IF_ERROR(RequireFiniteMatrix("a", a));
  Inequalities columns{a, Vector::Zero(a.cols())};
  columns.Normalize();
  return std::make_unique<ColumnSpan>(OrthonormalBasis(Factor(columns.normals)));
}

}  // namespace thalweg::core

#include "core/sets/affine.h"

#include <Eigen/QR>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/refusal.h"
#include "core/sets/polyhedron.h"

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

// normals' x = offsets, for orthonormal normals.
class AffineSet final : public Set {
 public:
  AffineSet(Matrix normals, Vector offsets)
      : normals_(std::move(normals)), offsets_(std::move(offsets)) {}

  SetTraits traits() const override { return {.has_interior = offsets_.size() == 0}; }

  bool Project(const Vector& v, Vector& projection) const override {
    projection = v;
    // The second pass removes what the first lost to cancellation, if v is far from the set.
    for (int pass = 0; pass < 2; ++pass) {
      projection -= normals_ * Vector(normals_.transpose() * projection - offsets_);
    }
    return true;
  }

  bool Differentiate(const Vector& /*v*/, const Vector& /*projection*/,
                     ProxJacobian& jacobian) const override {
    jacobian.normals = normals_;
    return true;
  }

  bool Describe(Inequalities& system) const override {
    system.AppendEqualities(normals_, offsets_);
    return true;
  }

 private:
  Matrix normals_;
  Vector offsets_;
};

class ColumnSpan final : public Set {
 public:
  explicit ColumnSpan(Matrix basis) : basis_(std::move(basis)) {}

  SetTraits traits() const override { return {.has_interior = basis_.cols() == basis_.rows()}; }

  bool Project(const Vector& v, Vector& projection) const override {
    projection = traits().has_interior ? v : Vector(basis_ * Vector(basis_.transpose() * v));
    return true;
  }

 private:
  Matrix basis_;
};

}  // namespace

SetOrError MakeAffineSet(Index dimension, const Matrix& a, const Vector& b) {
  THALWEG_RETURN_IF_ERROR(ValidateSystem(dimension, a, b));
  Inequalities rows{a.transpose(), b};
  NormalizeRows(rows);
  const auto qr = Factor(rows.normals);
  const Index rank = qr.rank();
  const Vector pivoted = qr.colsPermutation().transpose() * rows.offsets;
  Vector offsets = pivoted.head(rank);
  qr.matrixR()
      .topLeftCorner(rank, rank)
      .triangularView<Eigen::Upper>()
      .transpose()
      .solveInPlace(offsets);
  Matrix normals = OrthonormalBasis(qr);

  const Vector nearest = normals * offsets;
  Index worst = 0;
  const double miss =
      (rows.normals.transpose() * nearest - rows.offsets).cwiseAbs().maxCoeff(&worst);
  if (!(miss <= 1e-10 * Norm(nearest))) {
    return InvalidField(
        "b", absl::StrCat("the set is empty: equation ", worst, " contradicts the others"));
  }
  return std::make_unique<AffineSet>(std::move(normals), std::move(offsets));
}

SetOrError MakeColumnSpan(Index dimension, const Matrix& a) {
  if (a.rows() != dimension) {
    return InvalidField("a", absl::StrCat("has ", a.rows(), " rows, but x has length ", dimension));
  }
  THALWEG_RETURN_IF_ERROR(RequireFiniteMatrix("a", a));
  Inequalities columns{a, Vector::Zero(a.cols())};
  NormalizeRows(columns);
  return std::make_unique<ColumnSpan>(OrthonormalBasis(Factor(columns.normals)));
}

}  // namespace thalweg::core

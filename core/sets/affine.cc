#include <Eigen/QR>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "core/sets/catalogue.h"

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

class AffineSet final : public Set {
 public:
  // The equations are independent.
  explicit AffineSet(Inequalities equations) : equations_(std::move(equations)) {
    NormalizeRows(equations_);
    const Index count = equations_.offsets.size();
    normals_.setIdentity(equations_.normals.rows(), count);
    if (count == 0) return;
    const Eigen::ColPivHouseholderQR<Matrix> qr(equations_.normals);
    normals_.applyOnTheLeft(qr.householderQ());
    offsets_ = qr.colsPermutation().transpose() * equations_.offsets;
    qr.matrixR().topRows(count).triangularView<Eigen::Upper>().transpose().solveInPlace(offsets_);
  }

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
    system.AppendEqualities(equations_.normals, equations_.offsets);
    return true;
  }

  const Inequalities* Rows() const override { return &equations_; }

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    return std::make_unique<AffineSet>(equations_.Rescaled(units));
  }

 private:
  // Rotating them would drown the coefficients of a large variable in the others' rounding.
  Inequalities equations_;

  // The same set, with orthonormal normals.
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

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    const Eigen::HouseholderQR<Matrix> qr(units.cwiseInverse().asDiagonal() * basis_);
    return std::make_unique<ColumnSpan>(qr.householderQ() *
                                        Matrix::Identity(basis_.rows(), basis_.cols()));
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
  const Eigen::VectorXi kept = qr.colsPermutation().indices().head(qr.rank());
  auto set =
      std::make_unique<AffineSet>(Inequalities{rows.normals(Eigen::all, kept), rows.offsets(kept)});

  Vector nearest;
  set->Project(Vector::Zero(dimension), nearest);
  Index worst = 0;
  const double miss =
      (rows.normals.transpose() * nearest - rows.offsets).cwiseAbs().maxCoeff(&worst);
  if (!(miss <= 1e-10 * Norm(nearest))) {
    return InvalidField(
        "b", absl::StrCat("the set is empty: equation ", worst, " contradicts the others"));
  }
  return set;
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

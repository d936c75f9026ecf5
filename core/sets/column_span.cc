#include <Eigen/QR>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/linalg/span.h"
#include "core/runtime/refusal.h"
#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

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
  return std::make_unique<ColumnSpan>(OrthonormalBasis(a));
}

}  // namespace thalweg::core

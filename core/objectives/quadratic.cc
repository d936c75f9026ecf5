#include "core/objectives/quadratic.h"

#include <Eigen/SparseCore>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/linalg/spectral.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

namespace {

// Beyond this, factoring a sparse matrix as a dense one takes longer than the steps that it saves.
constexpr Index kSmallForHessian = 1000;

// For a matrix that may have negative eigenvalues too.
Objective::Moduli MeasureSymmetric(Index size, const LinearMap& product) {
  const Ritz top = TopEigenpair(size, [&](const Vector& v) { return product(product(v)); }, 1e-10);
  return {.smoothness = std::sqrt(top.value + top.residual)};
}

// `bound` is at least the size of every eigenvalue.
bool CurvesDown(Index size, double bound, const LinearMap& product) {
  const Ritz top = TopEigenpair(
      size, [&](const Vector& v) -> Vector { return 2 * bound * v - product(v); }, 1e-4);
  return top.vector.dot(product(top.vector)) < -1e-9 * bound;
}

class Quadratic final : public Objective {
 public:
  Quadratic(const Matrix& a, Vector b, double c)
      : a_(a / 2 + a.transpose() / 2), b_(std::move(b)), c_(c) {}

  double Evaluate(const Vector& x, Vector& gradient) const override {
    gradient.noalias() = a_ * x;
    const double value = x.dot(gradient / 2 - b_) + c_;
    gradient -= b_;
    return value;
  }

  Traits traits() const override {
    return {.dimension = b_.size(), .hessian = true, .partials = true};
  }

  void Hessian(const Vector& /*x*/, Vector& hessian) const override { hessian = a_.reshaped(); }

  void Partials(const Vector& x, std::span<const int> indices, Vector& partials) const override {
    partials.resize(static_cast<Index>(indices.size()));
    for (Index k = 0; k < partials.size(); ++k) {
      partials[k] = a_.col(indices[k]).dot(x) - b_[indices[k]];
    }
  }

  Vector CoordinateSmoothness() const override { return a_.diagonal().cwiseAbs(); }

  bool SeemsIndefinite() const override {
    return CurvesDown(b_.size(), a_.cwiseAbs().colwise().sum().maxCoeff(),
                      [&](const Vector& v) -> Vector { return a_ * v; });
  }

  Moduli Measure() const override {
    return MeasureSymmetric(b_.size(), [&](const Vector& v) -> Vector { return a_ * v; });
  }

 private:
  Matrix a_;
  Vector b_;
  double c_;
};

class SparseQuadratic final : public Objective {
 public:
  using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  SparseQuadratic(const Sparse& a, Vector b, double c) : b_(std::move(b)), c_(c) {
    auto own = std::make_shared<Sparse>(a / 2 + Sparse(a.transpose()) / 2);
    own->makeCompressed();
    const auto entries = static_cast<std::size_t>(own->nonZeros());
    data_ =
        MakeSparseData({own->rows(),
                        own->cols(),
                        {{own->outerIndexPtr(), static_cast<std::size_t>(own->rows() + 1)}, own},
                        {{own->innerIndexPtr(), entries}, own},
                        {{own->valuePtr(), entries}, own}});
    a_ = std::move(own);
  }

  double Evaluate(const Vector& x, Vector& gradient) const override {
    gradient = data_->Multiply(x);
    const double value = x.dot(gradient / 2 - b_) + c_;
    gradient -= b_;
    return value;
  }

  Traits traits() const override {
    return {.dimension = b_.size(), .hessian = b_.size() <= kSmallForHessian, .partials = true};
  }

  void Hessian(const Vector& /*x*/, Vector& hessian) const override {
    hessian = Matrix(*a_).reshaped();
  }

  void Partials(const Vector& x, std::span<const int> indices, Vector& partials) const override {
    partials.resize(std::ssize(indices));
    for (Index k = 0; k < partials.size(); ++k) partials[k] = Partial(x, indices[k]);
  }

  std::unique_ptr<Cursor> MakeCursor(const Vector& x) const override {
    return std::make_unique<PointCursor<SparseQuadratic>>(*this, x);
  }

  Vector CoordinateSmoothness() const override { return Vector(a_->diagonal()).cwiseAbs(); }

  bool SeemsIndefinite() const override {
    const Vector sums = a_->cwiseAbs() * Vector::Ones(b_.size());
    return CurvesDown(b_.size(), sums.maxCoeff(),
                      [&](const Vector& v) { return data_->Multiply(v); });
  }

  Moduli Measure() const override {
    return MeasureSymmetric(b_.size(), [&](const Vector& v) { return data_->Multiply(v); });
  }

  double Partial(const Vector& x, Index i) const { return data_->RowDot(i, x) - b_[i]; }

 private:
  std::shared_ptr<const Sparse> a_;
  DataPointer data_;  // a view of it, for products on all cores
  Vector b_;
  double c_;
};

class Linear final : public Objective {
 public:
  Linear(Vector c, double constant) : c_(std::move(c)), constant_(constant) {}

  double Evaluate(const Vector& x, Vector& gradient) const override {
    gradient = c_;
    return c_.dot(x) + constant_;
  }

  Traits traits() const override {
    return {.dimension = c_.size(), .hessian = c_.size() <= kSmallForHessian, .partials = true};
  }

  void Hessian(const Vector& x, Vector& hessian) const override {
    hessian.setZero(x.size() * x.size());
  }

  void Partials(const Vector& /*x*/, std::span<const int> indices,
                Vector& partials) const override {
    partials = c_(indices);
  }

  std::unique_ptr<Cursor> MakeCursor(const Vector& x) const override {
    return std::make_unique<PointCursor<Linear>>(*this, x);
  }

  Vector CoordinateSmoothness() const override { return Vector::Zero(c_.size()); }
  Moduli Measure() const override { return {0, 0, Norm(c_)}; }

  double Partial(const Vector& /*x*/, Index i) const { return c_[i]; }

 private:
  Vector c_;
  double constant_;
};

absl::Status CheckParts(Index dimension, Index rows, Index columns, Vector& b, double c) {
  if (rows != dimension || columns != dimension) {
    return InvalidField(
        "a", absl::StrCat("is ", rows, " by ", columns, ", but x0 has length ", dimension));
  }
  if (b.size() == 0) b.setZero(dimension);
  THALWEG_RETURN_IF_ERROR(RequireLength("b", b, dimension));
  THALWEG_RETURN_IF_ERROR(RequireFinite("b", b));
  return RequireFinite("c", c);
}

}  // namespace

ObjectiveOrError MakeQuadratic(Index dimension, const Matrix& a, Vector b, double c) {
  THALWEG_RETURN_IF_ERROR(CheckParts(dimension, a.rows(), a.cols(), b, c));
  THALWEG_RETURN_IF_ERROR(RequireFiniteMatrix("a", a));
  return std::make_unique<Quadratic>(a, std::move(b), c);
}

ObjectiveOrError MakeQuadratic(Index dimension, const CompressedRows& a, Vector b, double c) {
  THALWEG_RETURN_IF_ERROR(CheckParts(dimension, a.rows, a.columns, b, c));
  const Eigen::Map<const SparseQuadratic::Sparse> view(
      a.rows, a.columns, std::ssize(a.values), a.starts.data(), a.indices.data(), a.values.data());
  return std::make_unique<SparseQuadratic>(view, std::move(b), c);
}

ObjectiveOrError MakeLinear(Vector c, double constant) {
  if (c.size() == 0) return InvalidField("c", "must not be empty");
  THALWEG_RETURN_IF_ERROR(RequireFinite("c", c));
  THALWEG_RETURN_IF_ERROR(RequireFinite("constant", constant));
  return std::make_unique<Linear>(std::move(c), constant);
}

}  // namespace thalweg::core

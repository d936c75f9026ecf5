#include <algorithm>
#include <utility>

#include "core/linalg/lu.h"
#include "core/subproblems/least_squares.h"
#include "core/subproblems/normal_equations.h"

namespace thalweg::core {

namespace {

// A'A + damping, in the variables z / stretch. The equations are those of A'.
class GramModel final : public CurvatureModel {
 public:
  GramModel(NormalEquations& equations, double damping, Vector stretch)
      : equations_(equations),
        ones_(Vector::Ones(equations.a().cols())),
        damping_(damping),
        stretch_(std::move(stretch)),
        diagonal_((equations.Diagonal(ones_).array() + damping) * stretch_.array().square()),
        scale_(diagonal_.mean()) {}

  double scale() const override { return scale_; }

  double Stiffness() const override {
    const auto sizes = equations_.a().cwiseAbs();
    const Vector sums = sizes * (sizes.transpose() * stretch_) + damping_ * stretch_;
    return sums.cwiseProduct(stretch_).maxCoeff() / scale_;
  }

  void Multiply(const Vector& v, Vector& product) override {
    const Vector z = v.cwiseProduct(stretch_);
    product = equations_.a() * (equations_.a().transpose() * z) + damping_ * z;
    product.array() *= stretch_.array() / scale_;
  }

  void Solve(Vector& v) override {
    equations_.Set(ones_, Vector::Constant(v.size(), damping_));
    v = Divide(v);
  }

  Matrix Inverse() override {
    equations_.Set(ones_, Vector::Constant(stretch_.size(), damping_));
    return DivideColumns(Matrix::Identity(stretch_.size(), stretch_.size()));
  }

  Parts Split() override { return {(diagonal_ / scale_).cwiseSqrt()}; }

  // The normals and the bends come in by the Woodbury identity.
  void SolveOnFace(const ProxJacobian& face, Vector& v) override {
    const auto added = (1 / face.scale.array() - 1) * scale_ / stretch_.array().square();
    equations_.Set(ones_, (face.free.array() > 0).select(damping_ + added, kInfinity));
    v = Divide(v);
    if (const Index count = face.normals.cols() + face.bends.cols(); count > 0) {
      Matrix ties(v.size(), count);
      if (face.normals.cols() > 0) ties.leftCols(face.normals.cols()) = face.normals;
      if (face.bends.cols() > 0) ties.rightCols(face.bends.cols()) = face.bends;
      const Matrix images = DivideColumns(ties);
      Matrix system = ties.transpose() * images;
      system.diagonal().tail(face.bends.cols()).array() += 1;
      v -= images * Lu(system).Solve(Vector(ties.transpose() * v));
    }
    face.ProjectOntoFace(v);
  }

 private:
  Vector Divide(const Vector& v) {
    return scale_ * equations_.Solve(v.cwiseQuotient(stretch_)).cwiseQuotient(stretch_);
  }

  Matrix DivideColumns(Matrix columns) {
    for (auto column : columns.colwise()) column = Divide(column);
    return columns;
  }

  NormalEquations& equations_;
  Vector ones_;
  double damping_;
  Vector stretch_;
  Vector diagonal_;
  double scale_;
};

class SparseLeastSquares final : public DampedLeastSquares {
 public:
  SparseLeastSquares(const SparseRows& a, Vector b)
      : columns_(a.transpose()), equations_(columns_), b_(std::move(b)) {}

  // A second solve wins back most of the digits that A'A has lost.
  Vector Solve(double damping) override {
    equations_.Set(Vector::Ones(b_.size()), Vector::Constant(columns_.rows(), damping));
    const Vector z = -equations_.Solve(columns_ * b_);
    return z - equations_.Solve(columns_ * (columns_.transpose() * z + b_) + damping * z);
  }

  void Aim(const Vector& b) override { b_ = b; }

  double Gain(const Vector& z) const override {
    const Vector image = columns_.transpose() * z;
    return -image.dot(b_ + image / 2);
  }

  double Size() const override { return columns_.coeffs().matrix().norm(); }

  std::unique_ptr<CurvatureModel> Curvature(double damping, const Vector& stretch) override {
    return std::make_unique<GramModel>(equations_, damping, stretch);
  }

 private:
  double InverseSquare(const Vector& v) override { return v.dot(equations_.Solve(v)); }

  SparseRows columns_;  // of A
  NormalEquations equations_;
  Vector b_;
};

}  // namespace

std::unique_ptr<DampedLeastSquares> DampedLeastSquares::ByNormalEquations(const SparseRows& a,
                                                                          const Vector& b) {
  return std::make_unique<SparseLeastSquares>(a, b);
}

}  // namespace thalweg::core

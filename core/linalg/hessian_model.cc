#include "core/linalg/hessian_model.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <limits>

#include "core/linalg/spectral.h"

namespace thalweg::core {

namespace {

class HessianModel final : public CurvatureModel {
 public:
  HessianModel(const Eigen::Map<const Matrix>& hessian, const Vector& free, double least_curvature)
      : matrix_(hessian / 2 + hessian.transpose() / 2), factors_(matrix_) {
    // A pivot is compared with its own diagonal entry, so scaling the variables changes nothing.
    const auto pivots = factors_.matrixLLT().diagonal().array().square();
    if (factors_.info() != Eigen::Success || !(pivots > 1e-13 * matrix_.diagonal().array()).all()) {
      const Vector diagonal = matrix_.diagonal();
      matrix_ = free.asDiagonal() * matrix_ * free.asDiagonal();
      matrix_.diagonal() = diagonal;
      const auto repair = [&](Vector& values) {
        values = values.cwiseAbs();
        values = values.cwiseMax(std::max(
            {least_curvature, 1e-12 * values.maxCoeff(), std::numeric_limits<double>::min()}));
      };
      MapEigenvalues(repair, matrix_);
    }
    scale_ = matrix_.diagonal().mean();
    matrix_ /= scale_;
    factors_.compute(matrix_);
  }

  double scale() const override { return scale_; }
  double Stiffness() const override { return matrix_.cwiseAbs().colwise().sum().maxCoeff(); }
  void Multiply(const Vector& v, Vector& product) override { product.noalias() = matrix_ * v; }
  void Solve(Vector& v) override { factors_.solveInPlace(v); }
  Matrix Inverse() override {
    return factors_.solve(Matrix::Identity(matrix_.rows(), matrix_.rows()));
  }

  Parts Split() override {
    constexpr double kBase = 1e-7;  // Less would be lost in the rounding of the other term.
    const Vector roots = matrix_.diagonal().cwiseSqrt();
    basis_ = roots.cwiseInverse().asDiagonal() * Matrix(factors_.matrixL());
    middle_ = -Matrix::Identity(roots.size(), roots.size());
    return {roots, kBase, &basis_, &middle_};
  }

  // Factors P (B + diag(1 / scale - 1)) P + (I - P), for the projection P onto the face.
  void SolveOnFace(const ProxJacobian& face, Vector& v) override {
    Matrix system = matrix_;
    system.diagonal().array() += 1 / face.scale.array() - 2;
    if (face.bends.cols() > 0) system.noalias() += face.bends * face.bends.transpose();
    Vector column;
    for (int side = 0; side < 2; ++side) {
      for (Index k = 0; k < system.cols(); ++k) {
        column = system.col(k);
        face.ProjectOntoFace(column);
        system.col(k) = column;
      }
      system.transposeInPlace();
    }
    system.diagonal().array() += 1;
    Eigen::LLT<Matrix>(system).solveInPlace(v);
    face.ProjectOntoFace(v);
  }

 private:
  Matrix matrix_;
  Eigen::LLT<Matrix> factors_;
  double scale_ = 1;
  Matrix basis_;
  Matrix middle_;
};

}  // namespace

std::unique_ptr<CurvatureModel> MakeHessianModel(const Vector& entries, const Vector& free,
                                                 double least_curvature) {
  return std::make_unique<HessianModel>(
      Eigen::Map<const Matrix>(entries.data(), free.size(), free.size()), free, least_curvature);
}

}  // namespace thalweg::core

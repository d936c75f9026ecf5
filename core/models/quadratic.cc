#include "core/models/quadratic.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/refusal.h"

namespace thalweg::core {

namespace {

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

  Traits traits() const override { return {.hessian = true, .partials = true}; }

  void Hessian(const Vector& /*x*/, Vector& hessian) const override { hessian = a_.reshaped(); }

  void Partials(const Vector& x, std::span<const int> indices, Vector& partials) const override {
    partials.resize(static_cast<Index>(indices.size()));
    for (Index k = 0; k < partials.size(); ++k) {
      partials[k] = a_.col(indices[k]).dot(x) - b_[indices[k]];
    }
  }

  Vector CoordinateSmoothness() const override { return a_.diagonal().cwiseAbs(); }

 private:
  Matrix a_;
  Vector b_;
  double c_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Objective>> MakeQuadratic(Index dimension, const Matrix& a, Vector b,
                                                         double c) {
  if (a.rows() != dimension || a.cols() != dimension) {
    return InvalidField(
        "a", absl::StrCat("is ", a.rows(), " by ", a.cols(), ", but x0 has length ", dimension));
  }
  THALWEG_RETURN_IF_ERROR(RequireFiniteMatrix("a", a));
  THALWEG_RETURN_IF_ERROR(RequireLength("b", b, dimension));
  THALWEG_RETURN_IF_ERROR(RequireFinite("b", b));
  THALWEG_RETURN_IF_ERROR(RequireFinite("c", c));
  return std::make_unique<Quadratic>(a, std::move(b), c);
}

}  // namespace thalweg::core

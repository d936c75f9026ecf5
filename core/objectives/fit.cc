#include "core/objectives/fit.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/linalg/spectral.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

namespace {

// A method that has the Hessian factors it several times in each step.
constexpr Index kFewColumnsForHessian = 400;

}  // namespace

// Keeps the predictions and the loss's derivatives up to date.
class Fit::Walker final : public Cursor {
 public:
  Walker(const Fit& fit, const Vector& x) : fit_(fit), z_(fit.Predict(x)), slopes_(z_.size()) {
    Refresh(0, z_.size());
  }

  double Partial(Index i) const override {
    return i < fit_.data().columns() ? fit_.columns_->Dot(i, slopes_) : slopes_.sum();
  }

  void Move(Index i, double change) override {
    if (i < fit_.data().columns()) {
      fit_.columns_->Add(i, change, z_);
      fit_.columns_->ForEachRun(i, [&](Index first, Index count) { Refresh(first, count); });
    } else {
      z_.array() += change;
      Refresh(0, z_.size());
    }
  }

 private:
  void Refresh(Index first, Index count) {
    slopes_.segment(first, count) = z_.segment(first, count);
    fit_.loss_.Differentiate(first, slopes_.segment(first, count));
  }

  const Fit& fit_;
  Vector z_;
  Vector slopes_;
};

Fit::Fit(DataPointer data, Loss loss, bool intercept)
    : data_(std::move(data)), loss_(std::move(loss)) {
  const Index n = data_->columns() + (intercept ? 1 : 0);
  traits_ = {.dimension = n,
             .components = data_->rows(),
             // A Huber loss is straight at most rows until x is close.
             .hessian = n <= kFewColumnsForHessian && (loss_.kind() == Loss::Kind::kSquared ||
                                                       loss_.kind() == Loss::Kind::kLogistic),
             .partials = true,
             .nonsmooth = loss_.has_kinks(),
             .intercept = intercept};
  scales_.setOnes(n);
  scales_.head(data_->columns()) = data_->ColumnSquares(loss_.weights()).cwiseSqrt();
}

ObjectiveOrError Fit::Make(DataPointer data, Loss loss, bool intercept) {
  std::unique_ptr<Fit> fit(new Fit(std::move(data), std::move(loss), intercept));
  if (const Index j = FirstNonFinite(fit->scales_); j >= 0) {
    return InvalidField(
        "a",
        absl::StrCat("column ", j, ", counting from 0, is so large that its squares overflow"));
  }
  const Loss& own = fit->loss_;
  const auto classes = (own.weights().array() > 0).select(own.targets().array(), 0);
  if (intercept && own.kind() == Loss::Kind::kLogistic &&
      (classes.maxCoeff() < 1 || classes.minCoeff() > -1)) {
    return InvalidField("y",
                        "has only one class that counts, so the intercept would grow without end");
  }
  return fit;
}

double Fit::Sweep(const Vector& x, DataMatrix::RowMap map, Vector& pulled) const {
  const Index p = data_->columns();
  pulled.resize(x.size());
  const auto shifted = [&](Index first, DataMatrix::Out z) {
    if (has_intercept()) z.array() += x[p];
    return map(first, z);
  };
  const DataMatrix::Totals totals = data_->Sweep(x.head(p), shifted, pulled.head(p));
  if (has_intercept()) pulled[p] = totals.multipliers;
  return totals.value;
}

double Fit::Evaluate(const Vector& x, Vector& gradient) const {
  return Sweep(
      x, [&](Index first, DataMatrix::Out z) { return loss_.Differentiate(first, z); }, gradient);
}

double Fit::Evaluate(const Vector& x, Vector& gradient, Vector& predictions) const {
  predictions.resize(data_->rows());
  const auto keep = [&](Index first, DataMatrix::Out z) {
    predictions.segment(first, z.size()) = z;
    return loss_.Differentiate(first, z);
  };
  return Sweep(x, keep, gradient);
}

Vector Fit::Predict(const Vector& x) const {
  Vector z = data_->Multiply(x.head(data_->columns()));
  if (has_intercept()) z.array() += x[data_->columns()];
  return z;
}

Vector Fit::Pull(const Vector& slopes) const {
  Vector pulled = Vector::Constant(traits_.dimension, slopes.sum());
  pulled.head(data_->columns()) = data_->MultiplyTransposed(slopes);
  return pulled;
}

void Fit::Hessian(const Vector& x, Vector& hessian) const {
  const Index p = data_->columns();
  const Vector curvatures = loss_.Curvatures(Predict(x), 0);
  hessian.resize(x.size() * x.size());
  Eigen::Map<Matrix> matrix(hessian.data(), x.size(), x.size());
  matrix.topLeftCorner(p, p) = data_->Gram(AllIndices(p), curvatures, Vector::Zero(p));
  if (!has_intercept()) return;
  const Vector border = Pull(curvatures);
  matrix.col(p) = border;
  matrix.row(p) = border.transpose();
}

void Fit::Partials(const Vector& x, std::span<const int> indices, Vector& partials) const {
  Vector gradient;
  Evaluate(x, gradient);
  partials = gradient(indices);
}

void Fit::ComponentGradient(const Vector& x, std::span<const int> components, Vector& mean) const {
  const Index p = data_->columns();
  const double share = static_cast<double>(data_->rows()) / static_cast<double>(components.size());
  mean.setZero(x.size());
  for (const int row : components) {
    Eigen::Matrix<double, 1, 1> z(data_->RowDot(row, x.head(p)) + (has_intercept() ? x[p] : 0));
    loss_.Differentiate(row, z);
    data_->AddRow(row, share * z[0], mean.head(p));
    if (has_intercept()) mean[p] += share * z[0];
  }
}

std::unique_ptr<Cursor> Fit::MakeCursor(const Vector& x) const {
  std::call_once(selecting_, [&] {
    columns_ = data_->Select(AllIndices(data_->columns()), Vector::Ones(data_->rows()));
  });
  return std::make_unique<Walker>(*this, x);
}

Vector Fit::CoordinateSmoothness() const {
  return loss_.has_kinks() ? Vector() : Vector(loss_.greatest_curvature() * scales_.cwiseAbs2());
}

Objective::Moduli Fit::Measure() const {
  const Vector& weights = loss_.weights();
  const auto rows = static_cast<double>(data_->rows());
  double greatest = 0;  // over the components, of the squared norm of the row times its weight
  double mean_square = 0;
  for (Index i = 0; i < data_->rows(); ++i) {
    const double square = rows * weights[i] * (data_->RowSquare(i) + (has_intercept() ? 1 : 0));
    greatest = std::max(greatest, square);
    mean_square += weights[i] * square;
  }
  Moduli moduli{.lipschitz = loss_.greatest_slope() * std::sqrt(mean_square)};
  if (loss_.has_kinks()) return moduli;

  const auto weigh = [&](Index first, DataMatrix::Out z) {
    z.array() *= weights.segment(first, z.size()).array();
    return 0.0;
  };
  const auto product = [&](const Vector& v) {
    Vector image;
    Sweep(v, weigh, image);
    return image;
  };
  const Ritz top = TopEigenpair(traits_.dimension, product, 1e-10);
  moduli.smoothness = loss_.greatest_curvature() * (top.value + top.residual);
  moduli.component_smoothness = loss_.greatest_curvature() * greatest;
  return moduli;
}

}  // namespace thalweg::core

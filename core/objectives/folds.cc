#include "core/objectives/folds.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/data/dense_data.h"
#include "core/linalg/spectral.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

namespace {

constexpr int kMostFolds = 100;
constexpr Index kMostCondensedColumns = 1000;

// A matrix R for which R'R is `gram`, without what rounding has put into that.
Matrix GramRoot(const Matrix& gram) {
  const Eigen::ArrayXd sizes = gram.diagonal().array().sqrt();
  const Vector inverses = (sizes > 0).select(1 / sizes, 0);
  const Eigenpairs pairs = Diagonalize(inverses.asDiagonal() * gram * inverses.asDiagonal());
  const auto values = pairs.values.array();
  const Vector roots = (values > 1e-13 * values.maxCoeff()).select(values.sqrt(), 0);
  return roots.asDiagonal() * pairs.vectors.transpose() * sizes.matrix().asDiagonal();
}

// Least squares depends on the rows only through their means and covariances. This is the same
// function on two more rows than columns, so a whole path reads the data once.
ObjectiveOrError Condense(const DataMatrix& data, const Loss& loss, bool intercept) {
  const Index p = data.columns();
  const Vector& weights = loss.weights();
  Vector means(p + 1);
  means << data.MultiplyTransposed(weights), weights.dot(loss.targets());
  const Vector targets = loss.targets().array() - means[p];
  const Vector weighted = weights.cwiseProduct(targets);
  Matrix gram(p + 1, p + 1);
  gram.topLeftCorner(p, p) = data.Gram(AllIndices(p), weights, means.head(p));
  gram.col(p) << data.MultiplyTransposed(weighted) - weighted.sum() * means.head(p),
      weighted.dot(targets);
  gram.row(p) = gram.col(p).transpose().eval();

  // A reflection turns the last row, which is 0, into the direction in which all rows are equal.
  const Index rows = p + 2;
  const double root = std::sqrt(static_cast<double>(rows));
  Matrix table = Matrix::Zero(p + 1, rows);  // transposed, like a DataMatrix
  table.leftCols(p + 1) = root * GramRoot(gram).transpose();
  const Vector mirror = (Vector::Unit(rows, p + 1) - Vector::Constant(rows, 1 / root)).normalized();
  table -= 2 * Vector(table * mirror) * mirror.transpose();
  table.colwise() += means;

  auto small = MakeDenseData(rows, p, SharedArray<double>::Own(Matrix(table.topRows(p))));
  THALWEG_RETURN_IF_ERROR(small.status());
  auto even = Loss::Make(Loss::Kind::kSquared, rows, table.row(p).transpose(), {}, 1);
  THALWEG_RETURN_IF_ERROR(even.status());
  return Fit::Make(*std::move(small), *std::move(even), intercept);
}

ObjectiveOrError OnRows(const Fit& fit, const Vector& weights) {
  const DataMatrix& data = fit.data();
  const Index p = data.columns();
  Loss loss = fit.loss().Reweighted(weights);
  if (loss.kind() == Loss::Kind::kSquared && p <= kMostCondensedColumns &&
      data.Cost(AllIndices(p)).pass > static_cast<double>(p * p + 1000)) {
    return Condense(data, loss, fit.has_intercept());
  }
  return Fit::Make(fit.shared_data(), std::move(loss), fit.has_intercept());
}

}  // namespace

absl::StatusOr<Folds> Folds::Make(const Fit& fit, int count) {
  if (count < 2 || count > kMostFolds) {
    return InvalidField("folds", absl::StrCat("must be from 2 to ", kMostFolds, ", not ", count));
  }
  const Loss& loss = fit.loss();
  const bool classifies = loss.kind() == Loss::Kind::kLogistic || loss.kind() == Loss::Kind::kHinge;
  std::array<std::vector<Index>, 2> groups;  // the class of the first row, and the other
  for (Index i = 0; i < loss.weights().size(); ++i) {
    const bool other = classifies && loss.targets()[i] != loss.targets()[0];
    if (loss.weights()[i] > 0) groups[other ? 1 : 0].push_back(i);
  }
  if (const Index rows = std::ssize(groups[0]) + std::ssize(groups[1]); rows < count) {
    return InvalidField("folds",
                        absl::StrCat("there are ", count, " folds, but only ", rows, " rows"));
  }
  if (classifies && std::min(std::ssize(groups[0]), std::ssize(groups[1])) < count) {
    return InvalidField("folds", absl::StrCat(count, " folds need that many rows of each class"));
  }

  // Dealing the rows out like cards gives the size of each run.
  Folds folds(fit, count);
  folds.folds_.setZero(loss.weights().size());
  for (Index dealt = 0; const std::vector<Index>& rows : groups) {
    std::vector<int> shares(rows.size());
    for (int& share : shares) share = static_cast<int>(dealt++ % count);
    std::ranges::sort(shares);
    for (std::size_t k = 0; k < rows.size(); ++k) folds.folds_[rows[k]] = shares[k];
  }
  return folds;
}

absl::StatusOr<Folds::Split> Folds::LeaveOut(int fold) const {
  const Vector& weights = fit_->loss().weights();
  ObjectiveOrError training = OnRows(*fit_, (folds_ != fold).select(weights, 0));
  THALWEG_RETURN_IF_ERROR(training.status());
  ObjectiveOrError held_out = OnRows(*fit_, (folds_ == fold).select(weights, 0));
  THALWEG_RETURN_IF_ERROR(held_out.status());
  return Split{*std::move(training), *std::move(held_out)};
}

}  // namespace thalweg::core

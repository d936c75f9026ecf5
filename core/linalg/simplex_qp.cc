// An active-set method after P. Wolfe, "Finding the nearest point in a polytope", Mathematical
// Programming 11 (1976), and K. Kiwiel, IMA J. Numerical Analysis 6 (1986), for the linear term.

#include "core/linalg/simplex_qp.h"

#include <Eigen/Jacobi>
#include <algorithm>
#include <cmath>
#include <vector>

#include "core/runtime/interrupt.h"

namespace thalweg::core {

namespace {

// A column that would lower the gradient's mean by less than this share stays out.
constexpr double kLeastImprovement = 1e-3;

// Of a column's length. If less is new, that part is measured on the columns themselves, since
// their products have lost it. If less than the second is, the column depends on the others.
constexpr double kClearlyNew = 1e-3;
constexpr double kBarelyNew = 1e-7;

// Each column in use gets one more entry, the same for all. That changes the objective only by a
// constant, and makes affinely independent columns linearly independent.
class Corral {
 public:
  Corral(const Matrix& columns, const Vector& costs, Vector& weights)
      : columns_(columns),
        costs_(costs),
        weights_(weights),
        lengths_(columns.colwise().norm()),
        used_(columns.rows() + 1, std::min(columns.rows() + 1, columns.cols())),
        triangle_(used_.cols(), used_.cols()) {
    const double typical = lengths_.dot(weights);
    lift_ = typical > 0 ? typical : 1;
  }

  void Run() {
    for (Index j = 0; j < columns_.cols(); ++j) {
      if (weights_[j] > 0) Enter(j);
    }
    for (Index round = 0; round < 3 * columns_.cols() + 10; ++round) {
      CheckInterrupt();
      Settle();
      const Vector gradient = columns_.transpose() * Sum().head(columns_.rows()) + costs_;
      const double mean = gradient.dot(weights_);
      const Vector doubts = 4 * kEpsilon * lengths_.dot(weights_) * lengths_;
      Index best = 0;
      const double least = (gradient + doubts).minCoeff(&best);
      const bool stuck = best == entered_ || weights_[best] > 0;
      if (stuck || !(mean - least > kLeastImprovement * std::abs(mean))) return;
      Enter(entered_ = best);
    }
  }

 private:
  Index count() const { return std::ssize(members_); }
  auto Used() const { return used_.leftCols(count()); }
  Vector Sum() const { return Used() * Vector(weights_(members_)); }

  // The Gram matrix of the columns in use is T'T, and these divide by T' and by T.
  Vector Forward(const Vector& v) const {
    return triangle_.topLeftCorner(count(), count())
        .triangularView<Eigen::Upper>()
        .transpose()
        .solve(v);
  }
  Vector Back(const Vector& v) const {
    return triangle_.topLeftCorner(count(), count()).triangularView<Eigen::Upper>().solve(v);
  }

  // A column that depends on those in use trades weight with them, downhill, until one has none.
  void Enter(Index j) {
    Vector column(used_.rows());
    column << columns_.col(j), lift_;
    const double length = column.norm();
    for (;;) {
      Vector along = Forward(Used().transpose() * column);
      double fresh = std::sqrt(std::max(length * length - along.squaredNorm(), 0.0));
      Vector shares;
      if (fresh < kClearlyNew * length || count() == used_.cols()) {
        shares = Back(along);
        const Vector missed = Forward(Used().transpose() * (column - Used() * shares));
        along += missed;
        shares += Back(missed);
        fresh = (column - Used() * shares).norm();
      }
      if (count() == 0 || (fresh > kBarelyNew * length && count() < used_.cols())) {
        triangle_.row(count()).setZero();
        triangle_.col(count()).head(count() + 1) << along, fresh;
        used_.col(count()) = column;
        members_.push_back(j);
        return;
      }
      const double slope =
          costs_[j] - shares.dot(costs_(members_)) + Sum().dot(column - Used() * shares);
      const double sign = slope > 0 && weights_[j] > 0 ? -1 : 1;
      const double limit = sign < 0 ? weights_[j] : 1;
      const double moved = Move(-sign * shares, limit);
      weights_[j] += sign * moved;
      if (moved == limit && sign < 0) return;
      if (moved == limit) Drop(count() - 1);  // It has all the weight.
    }
  }

  // Moves to the minimum over the columns in use, and drops those that are in the way.
  void Settle() {
    while (count() > 1) {
      Vector gradient = Used().topRows(columns_.rows()).transpose() * Sum().head(columns_.rows());
      gradient += costs_(members_);
      const Vector slopes = Forward(gradient.array() - gradient.mean());
      const Vector ones = Forward(Vector::Ones(count()));
      const Vector step = Back(ones * (ones.dot(slopes) / ones.squaredNorm()) - slopes);
      if (!IsFinite(step) || Move(step, 1) == 1) break;
    }
    weights_ /= weights_.sum();
  }

  // Goes `limit` times the step, or until a weight is 0, whose column it drops. Returns how far.
  double Move(const Vector& step, double limit) {
    const Vector own = weights_(members_);
    Index blocker = 0;
    const double room =
        (step.array() < 0).select(-own.array() / step.array(), kInfinity).minCoeff(&blocker);
    weights_(members_) = (own + std::min(room, limit) * step).cwiseMax(0);
    if (room < limit) Drop(blocker);
    return std::min(room, limit);
  }

  // Closes the gap in the triangle, and rotates the entries that this leaves below its diagonal.
  void Drop(Index position) {
    weights_[members_[position]] = 0;
    members_.erase(members_.begin() + position);
    for (Index k = position; k < count(); ++k) {
      used_.col(k) = used_.col(k + 1);
      triangle_.col(k).head(count() + 1) = triangle_.col(k + 1).head(count() + 1);
    }
    for (Index k = position; k < count(); ++k) {
      Eigen::JacobiRotation<double> rotation;
      rotation.makeGivens(triangle_(k, k), triangle_(k + 1, k));
      triangle_.middleCols(k, count() - k).applyOnTheLeft(k, k + 1, rotation.adjoint());
    }
  }

  const Matrix& columns_;
  const Vector& costs_;
  Vector& weights_;
  Vector lengths_;
  double lift_ = 1;
  std::vector<Index> members_;
  Index entered_ = -1;
  Matrix used_;
  Matrix triangle_;
};

}  // namespace

void MinimizeOnSimplex(const Matrix& columns, const Vector& costs, Vector& weights) {
  const Vector start = weights;
  Corral(columns, costs, weights).Run();
  if (!IsFinite(weights)) weights = start;
}

}  // namespace thalweg::core

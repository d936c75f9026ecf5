#ifndef THALWEG_CORE_UNITS_METRIC_H_
#define THALWEG_CORE_UNITS_METRIC_H_

#include <memory>

#include "core/problem/problem.h"

namespace thalweg::core {

// The norm in which a step is taken: a move d has the length |d / units|. It comes with the set and
// the penalty as z = x / units sees them. The units are powers of two, so no bit is lost either
// way.
class Metric {
 public:
  // The user's own norm, in which every unit is 1.
  explicit Metric(Index dimension) : units_(Vector::Ones(dimension)) {}

  // That is also the result where the prox is known in no other norm, as for a matrix set or a
  // client's projection.
  Metric(const Problem& problem, const Vector& units);

  bool is_euclidean() const { return euclidean_; }
  const Vector& units() const { return units_; }

  // Null if the problem has none, or if the metric is Euclidean.
  const Set* set() const { return set_.get(); }
  const Penalty* penalty() const { return penalty_.get(); }

  template <class Derived>
  double Length(const Eigen::MatrixBase<Derived>& move) const {
    return euclidean_ ? Norm(move) : Norm(move.cwiseQuotient(units_));
  }

  template <class Derived>
  double Slope(const Eigen::MatrixBase<Derived>& gradient) const {
    return euclidean_ ? Norm(gradient) : Norm(gradient.cwiseProduct(units_));
  }

  // The direction of steepest ascent.
  auto Uphill(const Vector& gradient) const { return gradient.cwiseProduct(units_.cwiseAbs2()); }

 private:
  Vector units_;
  bool euclidean_ = true;
  std::shared_ptr<const Set> set_;
  std::shared_ptr<const Penalty> penalty_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_UNITS_METRIC_H_

#ifndef THALWEG_CORE_OBJECTIVES_LOSS_H_
#define THALWEG_CORE_OBJECTIVES_LOSS_H_

#include <cstdint>

#include "absl/status/statusor.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

// A weighted mean of convex, nonnegative functions, each of the prediction z for one row.
//
// All but the logistic loss are the greatest u (z - y) - width u^2 / 2 for u in an interval: a
// parabola that goes on in straight lines, or with no width a kink.
class Loss {
 public:
  enum class Kind : std::uint8_t { kSquared, kAbsolute, kHuber, kLogistic, kHinge };

  // The protocol's Fit gives the rules. `weights` may be empty.
  static absl::StatusOr<Loss> Make(Kind kind, Index rows, Vector y, Vector weights, double delta);

  // With other weights, which are not negative and not all 0.
  Loss Reweighted(const Vector& weights) const;

  Kind kind() const { return kind_; }
  bool has_kinks() const { return width_ == 0; }
  const Vector& targets() const { return targets_; }
  const Vector& weights() const { return weights_; }  // They sum to 1.

  // Bounds on the derivatives of one row's loss, without its weight.
  double greatest_slope() const { return reach_; }
  double greatest_curvature() const { return kind_ == Kind::kLogistic ? 0.25 : 1 / width_; }

  // Returns the part of the mean that is due to the rows from `first` on, and replaces each z by
  // the derivative of the mean by it.
  double Differentiate(Index first, Eigen::Ref<Vector> z) const;

  // The second derivatives, for all rows. On a straight piece there is none, and `damping` times
  // that of a parabola which lies above the loss stands in for it.
  Vector Curvatures(const Vector& z, double damping) const;

  // For a loss with kinks: the augmented Lagrangian about `slopes`, which Differentiate() gave.
  // Each kink is rounded off over `width`, and moved so that the derivative at it is that slope.
  Loss Smoothed(double width, const Vector& slopes) const;

  // For a loss with kinks: how far it lies above the lines through its kinks that have these
  // slopes.
  double Slack(const Vector& z, const Vector& slopes) const;

  // The mean, with no row counting for much more than the median row if the loss is one that is
  // chosen for outliers.
  double Typical(const Vector& z, double mean) const;

  // A root of the derivative of t -> loss(z + t) that is as exact as rounding allows.
  double BestShift(const Vector& z) const;

 private:
  Loss() = default;

  struct Interval {
    double lower;
    double upper;
  };
  Interval Slopes(Index row) const;

  Kind kind_ = Kind::kSquared;
  double width_ = 1;
  double reach_ = 1;
  Vector targets_;  // y, or 1 and -1 for two classes
  Vector weights_;
  Vector shifts_;  // of the kinks, if they are smoothed
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_OBJECTIVES_LOSS_H_

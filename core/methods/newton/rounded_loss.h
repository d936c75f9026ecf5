#ifndef THALWEG_CORE_METHODS_NEWTON_ROUNDED_LOSS_H_
#define THALWEG_CORE_METHODS_NEWTON_ROUNDED_LOSS_H_

#include <optional>

#include "core/objectives/loss.h"
#include "core/runtime/checkpoint.h"

namespace thalweg::core {

// The loss that Newton's method works on: a smooth one as it is, and one with kinks through the
// method of multipliers. X. Li, D. Sun and K.-C. Toh, SIAM J. Optimization 28 (2018).
class RoundedLoss {
 public:
  explicit RoundedLoss(const Loss& loss) : loss_(loss) {}

  // `residual` is the size of a typical one.
  void Start(double residual);

  const Loss& get();

  // Takes the derivatives at a minimizer of get() for the multipliers, and rounds off less, though
  // over at least `least_width`.
  void Sharpen(const Vector& slopes, double least_width);

  void Visit(Archive& archive);

 private:
  const Loss& loss_;

  double width_ = 0;
  Vector multipliers_;

  std::optional<Loss> smoothed_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_NEWTON_ROUNDED_LOSS_H_

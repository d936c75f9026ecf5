#ifndef THALWEG_CORE_LINALG_ROOT_H_
#define THALWEG_CORE_LINALG_ROOT_H_

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/runtime/vector.h"

namespace thalweg::core {

// The zero in [low, high] of a function that does not increase, by Newton steps where they stay in
// the bracket and halvings where they do not. `function` returns the value and the slope; its last
// call is at the result. A value within `tolerance` counts as zero.
template <class Function>
double FindRoot(double low, double high, double tolerance, const Function& function) {
  double point = low + (high - low) / 2;
  for (int i = 0;; ++i) {
    const auto [value, slope] = function(point);
    (value > 0 ? low : high) = point;
    double next = point - value / slope;
    if (!(next > low && next < high) && next != point) next = low + (high - low) / 2;
    if (std::abs(value) <= tolerance || next == point || i == 200) return point;
    point = next;
  }
}

// The least t >= 0 at which the vector with the entries a[i] / (b[i] + t) has a norm of at most 1,
// for positive b. The inverse of that norm is concave, so Newton steps from below never overshoot.
inline double ShiftToUnitNorm(const Eigen::ArrayXd& a, const Eigen::ArrayXd& b) {
  double shift = std::max((a.abs() - b).maxCoeff(), 0.0);
  for (int i = 0; i < 100; ++i) {
    const Eigen::ArrayXd squares = (a / (b + shift)).square();
    const double sum = squares.sum();
    const double next = shift + (std::sqrt(sum) - 1) * sum / (squares / (b + shift)).sum();
    if (!(next > shift)) break;
    shift = next;
  }
  return shift;
}

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_ROOT_H_

#ifndef THALWEG_CORE_SUBPROBLEMS_SEPARABLE_H_
#define THALWEG_CORE_SUBPROBLEMS_SEPARABLE_H_

#include <algorithm>
#include <cmath>
#include <span>

#include "core/runtime/vector.h"

namespace thalweg::core {

// A set and a penalty that act on each entry by itself: the sum of l1 |x - center| + l2 x^2 / 2 for
// x from `lower` to `upper`.
struct Separable {
  Vector l1;
  Vector l2;
  Vector lower;
  Vector upper;
  Vector center;

  // With no penalty.
  static Separable Box(const Vector& lower, const Vector& upper) {
    const Vector none = Vector::Zero(lower.size());
    return {none, none, lower, upper, none};
  }

  Separable Select(std::span<const int> entries) const {
    return {l1(entries), l2(entries), lower(entries), upper(entries), center(entries)};
  }

  // The z that minimizes slope (z - from) + curvature (z - from)^2 / 2 plus the term of entry j. It
  // is infinite if there is none.
  double Minimize(Index j, double from, double slope, double curvature) const {
    const double bend = curvature + l2[j];
    const double net = slope + l2[j] * from;
    // As moves, which keep their digits when they are small.
    const double above = net + l1[j] == 0 ? from : from - (net + l1[j]) / bend;
    const double below = net - l1[j] == 0 ? from : from - (net - l1[j]) / bend;
    return std::clamp(above > center[j] ? above : std::min(below, center[j]), lower[j], upper[j]);
  }

  // By how much the term of entry j rises.
  double Rise(Index j, double from, double to) const {
    return l1[j] * (std::abs(to - center[j]) - std::abs(from - center[j])) +
           l2[j] * (to - from) * (to + from) / 2;
  }

  double Rise(const Vector& from, const Vector& to) const {
    double sum = 0;
    for (Index j = 0; j < from.size(); ++j) sum += Rise(j, from[j], to[j]);
    return sum;
  }

  // Whether the term of entry j is smooth at x.
  bool IsFree(Index j, double x) const {
    return x > lower[j] && x < upper[j] && (x != center[j] || l1[j] == 0);
  }

  // Whether it is smooth everywhere, for all entries.
  bool IsSmooth() const {
    return (l1.array() == 0 && lower.array() == -kInfinity && upper.array() == kInfinity).all();
  }
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SUBPROBLEMS_SEPARABLE_H_

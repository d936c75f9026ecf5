#ifndef THALWEG_CORE_PROBLEM_RESIDUAL_LOSS_H_
#define THALWEG_CORE_PROBLEM_RESIDUAL_LOSS_H_

#include <cstdint>

#include "core/point/responses.h"

namespace thalweg::core {

// How the residuals r count: f is the sum of scale^2 rho((r / sigma / scale)^2) / 2.
//
// Each residual is replaced by the root of twice its term, so that everything else sees a plain sum
// of squares: C. Zach, "Robust bundle adjustment revisited", ECCV 2014.
struct ResidualLoss {
  // The protocol's ResidualLoss gives each rho.
  enum class Kind : std::uint8_t { kLinear, kHuber, kSoftL1, kCauchy };

  // Replaces the residuals, and their slopes and their noise if those are there. `sigma` has one
  // entry for all, for each, or for each pair.
  void Apply(Response& residuals) const;

  // The rest is given what Apply() has made.

  // The residuals over their sigma, and for each term how its slope and its curvature compare with
  // those of a square.
  struct Terms {
    Vector plain;
    Vector factors;  // which turn the rows of the roots' Jacobian into those of theirs
    Vector pulls;
    Vector bends;
  };
  Terms Undo(const Vector& roots) const;

  // The covariance of a fit is its square times the inverse of J'J. It
  // is not finite if the residuals cannot show it.
  double Scatter(const Vector& roots, Index variables) const;

  Kind kind = Kind::kLinear;
  double scale = 1;
  Vector sigma{};  // empty if the errors are not known
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_PROBLEM_RESIDUAL_LOSS_H_

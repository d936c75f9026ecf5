// BFGS updates that go over the same pairs more than once.
//
// An update makes the model fit its own pair, and undoes some of the fit to the earlier ones unless
// the steps are conjugate, which takes exact line searches. A further sweep over the pairs wins
// much of that back for no oracle call. On a quadratic the sweeps converge to the model that fits
// every pair: R. Gower and P. Richtárik, "Randomized quasi-Newton updates are linearly convergent
// matrix inversion algorithms", SIAM J. Matrix Analysis and Applications 38 (2017).

#ifndef THALWEG_CORE_LINALG_BFGS_SWEEPS_H_
#define THALWEG_CORE_LINALG_BFGS_SWEEPS_H_

#include "core/runtime/vector.h"

namespace thalweg::core {

// With steps S and changes of gradient Y, any sequence of updates by those pairs turns the identity
// into the inverse Hessian V'V + S inverse(R') D inverse(R) S', where V = I - Y inverse(R) S'.
// After one sweep R is the upper triangle of S'Y, and D is diagonal.
struct Sweeps {
  Matrix r;
  Matrix d;
};

// The columns of S and Y are unit vectors, the oldest first, and `cosines` is S'Y. `ratios` holds
// |change| / |step| for each pair.
Sweeps SweepPairs(const Matrix& cosines, const Vector& ratios);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_BFGS_SWEEPS_H_

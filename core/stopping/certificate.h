// The number that shows how near to optimal a point is: a residual, or a duality gap.

#ifndef THALWEG_CORE_STOPPING_CERTIFICATE_H_
#define THALWEG_CORE_STOPPING_CERTIFICATE_H_

#include "core/oracles/oracles.h"
#include "core/point/sample.h"
#include "core/runtime/halt.h"
#include "core/stopping/claimant.h"

namespace thalweg::core {

// The kind that probes can measure for this method. Without a prox or a gap there is none.
CertificateKind ChooseCertificate(const Problem& problem, const Claimant::Traits& traits);

// Says what the certificate proves. A `tolerance` is given if that is a distance from a minimizer.
Halt Converged(const Iterate& point, double tolerance = 0);

// The gap that passes for a method that bounds the minimum from below and has no curvature to go
// by. `rise` is what f changes by when x moves by its size, and the second form takes that from the
// gradient.
double AllowedGap(double objective, double rise, double tolerance);
double AllowedGap(const Iterate& point, const Units& units, double tolerance);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_CERTIFICATE_H_
